#pragma once

#include <optional>
#include <span>

#include "core/base/archive.h"
#include "core/base/ring.h"
#include "core/model/dead_reckoning.h"

namespace surefoot::lidar {

// A small motion of the body, in its own frame: a rotation, weighed as the translation that it
// makes at arm's length, and then a translation.
using Twist = Eigen::Matrix<float, 6, 1>;
Twist ToTwist(const Pose& motion);
inline constexpr float kArmM = 5;

// What a LiDAR saw of the motion between two scans, by its own stamps.
struct SeenMotion {
  Stamp from{};
  Stamp to{};
  Twist twist = Twist::Zero();
  Twist reckoned = Twist::Zero();  // By the gyro and the legs, between the same stamps
  double offset_s = 0;             // with this added.
  bool has_legs = false;           // Otherwise only the turns can be compared.
  float sweep_s = 0;
  bool deskewed = false;  // By that same reckoning.

  void Serialize(base::Archive archive) {
    archive.Transient(from, to, twist, reckoned, offset_s, has_legs, sweep_s, deskewed);
  }
};

// About a second of scans, over which a gait's rocking cancels.
inline constexpr size_t kStride = 10;

inline Twist SumOf(std::span<const SeenMotion> motions, Twist SeenMotion::*twist) {
  Twist sum = Twist::Zero();
  for (const SeenMotion& motion : motions) sum += motion.*twist;
  return sum;
}

// The last hundred seconds of what the gyro and the legs reckoned, to find when a LiDAR really saw
// what it saw.
class MotionHistory {
 public:
  MotionHistory();

  // Takes in the track up to `now`.
  void Follow(const model::DeadReckoning& track, Stamp now);

  struct Fit {
    double offset_s = 0;  // To be added to the LiDAR's stamps.
    double cost = 0;
    double cost_around = 0;     // At the offset that was searched around.
    double rival_cost = 0;      // The least at any offset that is not near this one.
    double far_rival_cost = 0;  // Likewise, over a few strides away.
  };
  // The offset, within `reach_s` of `around_s`, at which the motions fit best.
  Fit Search(std::span<const SeenMotion> motions, double around_s, double reach_s) const;

  void Serialize(base::Archive archive) { archive.Transient(slots_, end_); }

 private:
  base::Ring<Twist> slots_;
  std::optional<Stamp> end_;
};

}  // namespace surefoot::lidar
