#pragma once

#include <optional>

#include "core/base/hand_over.h"
#include "core/base/ring.h"

namespace surefoot {

// Holds outside odometry against the gyro and the legs, over the last second and the last few. The
// gyro outvotes it on how the body turns, and legs that hold on how it moves.
class OdometryVote {
 public:
  // Where the body has got to by each, leaving out the odometry's jumps.
  struct Moment {
    Stamp stamp{};
    Pose seen;
    Pose on_feet;
    bool has_gyro = false;
    bool has_legs = false;

    void HandOver(Fields fields) {
      fields("stamp", stamp);
      fields("seen", seen);
      fields("on_feet", on_feet);
      fields("has_gyro", has_gyro);
      fields("has_legs", has_legs);
    }
  };

  // What it has lately been out by, when it is outvoted.
  struct Miss {
    double turn = 0;
    double shift_m = 0;
  };

  // `jitter` is as PoseNoise gives it.
  std::optional<Miss> Add(const Moment& moment, const Vector6& jitter, double gyro_bias_std);
  void Clear() { moments_.Clear(); }

  void HandOver(Fields fields) { fields("moments", moments_); }

 private:
  Ring<Moment> moments_;
};

}  // namespace surefoot
