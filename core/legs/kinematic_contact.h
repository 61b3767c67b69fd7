#pragma once

#include <bitset>
#include <span>

#include "core/base/archive.h"
#include "core/types.h"

namespace surefoot::legs {

// A foot as the leg and the IMU show it, along the world's axes.
struct FootMotion {
  bool measured = false;
  double height = 0;                   // Of its lowest point, from the body.
  Vector3 velocity = Vector3::Zero();  // Over the ground.
};

struct BodyMotion {
  double velocity_variance = 0;
  double support = 1;  // The specific force upwards, over gravity.
  double dt = 0;
  double leg_speed = 0;
};

// Tells which feet are down when nothing measures their load. One foot carries the robot unless it
// is in flight: the one that is lowest and stillest. The others are down if they move as it does,
// which no error in the body's velocity can hide.
class KinematicContact {
 public:
  std::bitset<kMaxFeet> Update(std::span<const FootMotion> feet, const BodyMotion& body);

  void Serialize(base::Archive archive) {
    archive.Transient(down_, support_, still_s_, velocities_);
  }

 private:
  std::bitset<kMaxFeet> down_;
  double support_ = 1;
  std::array<double, kMaxFeet> still_s_{};
  Eigen::Matrix<double, 3, kMaxFeet> velocities_ = decltype(velocities_)::Zero();
};

}  // namespace surefoot::legs
