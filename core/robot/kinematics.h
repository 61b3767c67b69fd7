#pragma once

#include <span>

#include "absl/container/inlined_vector.h"
#include "core/base/public_types.h"
#include "core/robot/robot.h"

namespace surefoot::robot {

// A leg at one set of joint positions, in the IMU frame.
struct LegPosture {
  struct Joint {
    Pose frame;  // After the joint has moved.
    Vector3 axis;
    Vector3 jacobian;  // Of `point`, by this joint's coordinate.

    void Serialize(base::Archive archive) { archive.Transient(frame, axis, jacobian); }
  };
  absl::InlinedVector<Joint, 6> joints;
  Pose foot;
  Vector3 point = Vector3::Zero();  // FootShape::center.

  void Serialize(base::Archive archive) { archive.Transient(joints, foot, point); }
};

// `position` is in the order of Robot::joint_names.
void ForwardKinematics(const Leg& leg, std::span<const double> position, LegPosture& posture);

// LegPosture::point alone, for a third of the work.
Vector3 FootPoint(const Leg& leg, std::span<const double> position);

// The covariance of the posture's point when each joint has independent noise of unit variance.
Matrix3 PointCovariance(const LegPosture& posture);

}  // namespace surefoot::robot
