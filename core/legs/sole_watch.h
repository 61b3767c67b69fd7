#pragma once

#include "core/base/archive.h"
#include "core/model/step.h"

namespace surefoot::legs {

// Measures the gyro's bias about the vertical. A sole that lies flat does not rotate, so any yaw
// that the raw gyro and the kinematics give it over T seconds is bias, or the leg's flexing:
//
//   bias about the vertical = yaw / T
class SoleWatch {
 public:
  // `turn` is the sole's rotation vector since its last sample, in the body frame. When a flat
  // period ends, this appends the measurement to `step.aids`.
  void Add(const model::FootStep& foot, const Vector3& turn, const model::State& predicted,
           model::Step& step);

  // Whether the sole has been still for long enough to count as flat. It also pauses at heel strike
  // and toe-off, but more briefly.
  bool flat() const;

  void Serialize(base::Archive archive) { archive.Transient(rate_, seconds_, turn_, axis_); }

 private:
  void Conclude(model::Step& step);

  Vector3 rate_ = Vector3::Zero();
  // Sums since the sole became flat.
  double seconds_ = 0;
  double turn_ = 0;  // Its yaw, with the gyro's bias left in.
  Vector3 axis_ = Vector3::Zero();
};

}  // namespace surefoot::legs
