#pragma once

#include <optional>

#include "core/base/public_types.h"
#include "core/base/ring.h"

namespace surefoot::odometry {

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

    void Serialize(base::Archive archive) {
      archive.Lasting("stamp", stamp);
      archive.Lasting("seen", seen);
      archive.Lasting("on_feet", on_feet);
      archive.Lasting("has_gyro", has_gyro);
      archive.Lasting("has_legs", has_legs);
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

  void Serialize(base::Archive archive) { archive.Lasting("moments", moments_); }

 private:
  base::Ring<Moment> moments_;
};

}  // namespace surefoot::odometry
