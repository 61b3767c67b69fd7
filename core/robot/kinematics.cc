#include "core/robot/kinematics.h"

namespace surefoot {
namespace {

// Nearly every joint turns about x, y or z, which mixes only the other two columns.
void TurnAbout(const Vector3& axis, double angle, Matrix3& rotation) {
  for (int i = 0; i < 3; ++i) {
    if (std::abs(axis[i]) != 1) continue;
    const double sine = axis[i] * std::sin(angle);
    const double cosine = std::cos(angle);
    const Vector3 first = rotation.col((i + 1) % 3);
    const Vector3 second = rotation.col((i + 2) % 3);
    rotation.col((i + 1) % 3) = cosine * first + sine * second;
    rotation.col((i + 2) % 3) = cosine * second - sine * first;
    return;
  }
  rotation *= Eigen::AngleAxisd(angle, axis).toRotationMatrix();
}

}  // namespace

void ForwardKinematics(const Leg& leg, std::span<const double> position, LegPosture& posture) {
  posture.joints.resize(leg.segments.size());
  Pose frame;
  for (size_t i = 0; i < leg.segments.size(); ++i) {
    const Segment& segment = leg.segments[i];
    const double q = segment.multiplier * position[segment.joint] + segment.offset;
    const Pose& step = segment.previous_from_joint;
    frame.position += frame.rotation * step.position;
    if (step.rotation != Matrix3::Identity()) frame.rotation *= step.rotation;
    posture.joints[i].axis = frame.rotation * segment.axis;
    if (segment.prismatic) {
      frame.position += q * posture.joints[i].axis;
    } else {
      TurnAbout(segment.axis, q, frame.rotation);
    }
    posture.joints[i].frame = frame;
  }
  posture.foot = frame * leg.last_from_foot;
  posture.point = posture.foot * leg.shape.center;
  for (size_t i = 0; i < leg.segments.size(); ++i) {
    LegPosture::Joint& joint = posture.joints[i];
    joint.jacobian = leg.segments[i].prismatic
                         ? joint.axis
                         : joint.axis.cross(posture.point - joint.frame.position);
  }
}

Matrix3 PointCovariance(const LegPosture& posture) {
  Matrix3 covariance = Matrix3::Zero();
  for (const auto& joint : posture.joints)
    covariance += joint.jacobian * joint.jacobian.transpose();
  return covariance;
}

}  // namespace surefoot
