#pragma once

#include <span>

#include "absl/container/inlined_vector.h"
#include "core/base/archive.h"
#include "core/robot/kinematics.h"

namespace surefoot::robot {

// For one joint: d(momentum)/dt = motor torque + external torque + drift.
struct JointMomentum {
  double momentum = 0;
  double drift = 0;  // C^T q' - g

  void Serialize(base::Archive archive) { archive.Transient(momentum, drift); }
};
using LegMomentum = absl::InlinedVector<JointMomentum, 6>;

// The generalised momentum of each segment that carries the foot.
//
// It is taken in a frame that moves with the IMU but does not turn. There the base has no linear
// velocity and gravity is minus the specific force, so the IMU alone gives the base's motion.
LegMomentum GeneralizedMomentum(const Leg& leg, const LegPosture& posture,
                                std::span<const double> joint_velocity,
                                const Vector3& angular_velocity, const Vector3& specific_force);

}  // namespace surefoot::robot
