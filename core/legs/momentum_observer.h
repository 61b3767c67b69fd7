#pragma once

#include "core/measurements.h"
#include "core/robot/dynamics.h"

namespace surefoot {

// Estimates the force on one foot from joint torques, without joint accelerations (De Luca and
// Mattone, ICRA 2005).
class MomentumObserver {
 public:
  // The ground's force on the foot, in the IMU frame. `joints` needs velocity and effort, and
  // `imu` has had its biases removed. `gain` is 1 - exp(-bandwidth * dt); 0 starts the observer.
  Vector3 Update(const Leg& leg, const LegPosture& posture, const JointSample& joints,
                 const ImuSample& imu, double dt, double gain);

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(previous_, external_torque_);
  }

 private:
  LegMomentum previous_;
  JointValues external_torque_;
};

}  // namespace surefoot
