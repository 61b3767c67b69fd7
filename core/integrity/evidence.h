// What a source tells integrity about the motion that it saw.
//
// Every source is compared with one reference: the motion that the estimator predicted. The
// reference cancels in the difference of two sources' misses, so that difference says how the two
// sources themselves disagree, even if the estimator has followed the one that is wrong.
#pragma once

#include "core/base/public_types.h"
#include "core/lie/so3.h"

namespace surefoot::integrity {

// A rotation or a translation, less the predicted one, along the world's axes. The rest is the
// error that a sound source has.
struct Miss {
  // Of a source that has no say in it.
  static Miss Unseen() { return {.walk = 100 * Matrix3::Identity()}; }

  Vector3 value = Vector3::Zero();
  Matrix3 walk = Matrix3::Zero();  // A covariance, which adds up from interval to interval.
  double drift = 0;   // A deviation that adds up itself, since the error is the same in the next.
  double jitter = 0;  // The deviation of each end, which does not add up.

  void Serialize(base::Archive archive) { archive.Transient(value, walk, drift, jitter); }
};

struct Evidence {
  // Both motions are in the frame of the body at `from`, whose `attitude` in the world is given.
  static Evidence Of(Stamp from, Stamp to, const Pose& seen, const Pose& predicted,
                     const Matrix3& attitude) {
    return {from,
            to,
            {attitude * lie::LogSo3(seen.rotation * predicted.rotation.transpose())},
            {attitude * (seen.position - predicted.position)}};
  }

  Stamp from{};
  Stamp to{};
  Miss rotation;
  Miss translation;

  void Serialize(base::Archive archive) { archive.Transient(from, to, rotation, translation); }
};

}  // namespace surefoot::integrity
