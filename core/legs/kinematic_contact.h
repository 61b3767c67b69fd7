#pragma once

#include <bitset>
#include <span>

#include "core/base/archive.h"
#include "core/types.h"

namespace surefoot::legs {

// A foot's motion, from the leg's kinematics and the IMU, along the world's axes.
struct FootMotion {
  bool measured = false;
  double height = 0;                   // Of its lowest point, relative to the body.
  Vector3 velocity = Vector3::Zero();  // Over the ground.
};

struct BodyMotion {
  double velocity_variance = 0;
  double support = 1;  // The specific force upwards, over gravity.
  double dt = 0;
  double leg_speed = 0;
};

// Detects contact from kinematics, when nothing measures the feet's load. Unless the robot is in
// flight, the lowest and slowest foot (the "carrier") is in contact. So are the feet whose velocity
// is close to the carrier's. An error in the body's velocity cancels in that difference.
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
