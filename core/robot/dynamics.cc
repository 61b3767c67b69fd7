#include "core/robot/dynamics.h"

namespace surefoot::robot {

LegMomentum GeneralizedMomentum(const Leg& leg, const LegPosture& posture,
                                std::span<const double> joint_velocity,
                                const Vector3& angular_velocity, const Vector3& specific_force) {
  struct Twist {
    Vector3 angular;
    Vector3 linear;  // Of the joint's origin.
  };
  absl::InlinedVector<Twist, 8> twists;
  Twist twist{angular_velocity, Vector3::Zero()};
  Vector3 origin = Vector3::Zero();
  for (size_t i = 0; i < leg.segments.size(); ++i) {
    const Segment& segment = leg.segments[i];
    const LegPosture::Joint& joint = posture.joints[i];
    twist.linear += twist.angular.cross(joint.frame.position - origin);
    origin = joint.frame.position;
    (segment.prismatic ? twist.linear : twist.angular) +=
        segment.multiplier * joint_velocity[segment.joint] * joint.axis;
    twists.push_back(twist);
  }

  // Sums over everything beyond a joint; moments are about the IMU.
  double mass = 0;
  Vector3 mass_moment = Vector3::Zero();
  Vector3 linear = Vector3::Zero();
  Vector3 angular = Vector3::Zero();
  LegMomentum result(leg.segments.size());
  for (size_t i = leg.segments.size(); i-- > 0 && leg.segments[i].carries_foot;) {
    const RigidBody& body = leg.segments[i].body;
    const Pose& frame = posture.joints[i].frame;
    const Vector3& axis = posture.joints[i].axis;
    const auto& [spin, velocity] = twists[i];
    const Vector3 center = frame * body.center;
    const Vector3 momentum = body.mass * (velocity + spin.cross(center - frame.position));
    mass += body.mass;
    mass_moment += body.mass * center;
    linear += momentum;
    angular += frame.rotation * (body.inertia * (frame.rotation.transpose() * spin)) +
               center.cross(momentum);

    const Vector3 axis_rate = spin.cross(axis);
    if (leg.segments[i].prismatic) {
      result[i] = {axis.dot(linear), axis_rate.dot(linear) - mass * axis.dot(specific_force)};
    } else {
      const Vector3 about_joint = angular - frame.position.cross(linear);
      const Vector3 weight_moment = specific_force.cross(mass_moment - mass * frame.position);
      result[i] = {axis.dot(about_joint),
                   axis_rate.dot(about_joint) + axis.dot(weight_moment - velocity.cross(linear))};
    }
  }
  return result;
}

}  // namespace surefoot::robot
