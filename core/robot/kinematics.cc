#include "core/robot/kinematics.h"

namespace surefoot::robot {
namespace {

double Coordinate(const Segment& segment, std::span<const double> position) {
  return segment.multiplier * position[segment.joint] + segment.offset;
}

// rotation <- rotation * Exp(angle * axis)
void RotateAbout(const Vector3& axis, double angle, Matrix3& rotation) {
  const double cosine = std::cos(angle);
  const double sine = std::sin(angle);
  const auto mix_columns = [&](int i, int j, double sign) {
    const Vector3 first = rotation.col(i);
    const Vector3 second = rotation.col(j);
    rotation.col(i) = cosine * first + sign * sine * second;
    rotation.col(j) = cosine * second - sign * sine * first;
  };
  // Nearly every joint turns about an axis of its frame, which mixes only the other two columns.
  if (std::abs(axis.x()) == 1) return mix_columns(1, 2, axis.x());
  if (std::abs(axis.y()) == 1) return mix_columns(2, 0, axis.y());
  if (std::abs(axis.z()) == 1) return mix_columns(0, 1, axis.z());
  rotation = rotation * Eigen::AngleAxisd(angle, axis).toRotationMatrix();
}

}  // namespace

[[gnu::flatten]] void ForwardKinematics(const Leg& leg, std::span<const double> position,
                                        LegPosture& posture) {
  posture.joints.resize(leg.segments.size());
  Pose frame;
  for (size_t i = 0; i < leg.segments.size(); ++i) {
    const Segment& segment = leg.segments[i];
    const double q = Coordinate(segment, position);
    frame = frame * segment.previous_from_joint;
    posture.joints[i].axis = frame.rotation * segment.axis;
    if (segment.prismatic) {
      frame.position += q * posture.joints[i].axis;
    } else {
      RotateAbout(segment.axis, q, frame.rotation);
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

[[gnu::flatten]] Vector3 FootPoint(const Leg& leg, std::span<const double> position) {
  Vector3 point = leg.last_from_foot * leg.shape.center;
  for (size_t i = leg.segments.size(); i-- > 0;) {
    const Segment& segment = leg.segments[i];
    const double q = Coordinate(segment, position);
    if (segment.prismatic) {
      point += q * segment.axis;
    } else {
      const Vector3 along = segment.axis.dot(point) * segment.axis;
      point = along + std::cos(q) * (point - along) + std::sin(q) * segment.axis.cross(point);
    }
    point = segment.previous_from_joint * point;
  }
  return point;
}

Matrix3 PointCovariance(const LegPosture& posture) {
  Matrix3 covariance = Matrix3::Zero();
  for (const auto& joint : posture.joints)
    covariance += joint.jacobian * joint.jacobian.transpose();
  return covariance;
}

}  // namespace surefoot::robot
