#pragma once

#include "core/base/archive.h"
#include "core/measurements.h"
#include "core/robot/dynamics.h"

namespace surefoot::legs {

// Estimates the force on one foot from joint torques, without joint accelerations (De Luca and
// Mattone, ICRA 2005).
class MomentumObserver {
 public:
  // Returns the ground reaction force, in the IMU frame. `joints` needs velocity and effort, and
  // `imu` has had its biases removed. `gain` is 1 - exp(-bandwidth * dt); 0 restarts the observer.
  Vector3 Update(const robot::Leg& leg, const robot::LegPosture& posture, const JointSample& joints,
                 const ImuSample& imu, double dt, double gain);

  void Serialize(base::Archive archive) { archive.Transient(previous_, external_torque_); }

 private:
  robot::LegMomentum previous_;
  JointValues external_torque_;
};

}  // namespace surefoot::legs
