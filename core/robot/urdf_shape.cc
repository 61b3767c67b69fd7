#include "core/robot/urdf_shape.h"

#include <urdf_model/link.h>

#include <algorithm>
#include <numbers>

namespace surefoot::robot {
namespace {

// A wheel is balanced about its axle, and a shin on a joint without limits is not.
constexpr double kWheelBalanceM = 0.005;
constexpr double kEndlessRange = 8 * std::numbers::pi;
// Wheels on legs are about this large beside the leg, give or take a quarter.
constexpr double kRadiusOverLeg = 0.18;

// Three joints place a point. A leg with two more has an ankle, to lay a sole on the ground.
constexpr int kJointsOfASole = 5;

// A collision, in the frame of the foot link.
struct Part {
  const urdf::Geometry* geometry;
  Pose pose;
  bool own;  // Whether it is the foot link's.
};

void Gather(const urdf::Link& link, const Pose& pose, const urdf::Link& foot,
            std::vector<Part>& parts) {
  for (const auto& collision : link.collision_array) {
    if (collision->geometry != nullptr)
      parts.push_back(
          {collision->geometry.get(), pose * ToPose(collision->origin), &link == &foot});
  }
  for (const auto& child : link.child_links) {
    const urdf::Joint& joint = *child->parent_joint;
    if (joint.type == urdf::Joint::FIXED)
      Gather(*child, pose * ToPose(joint.parent_to_joint_origin_transform), foot, parts);
  }
}

bool IsWheel(const urdf::Joint& joint, const Segment& last) {
  const bool endless = joint.type == urdf::Joint::CONTINUOUS ||
                       (joint.type == urdf::Joint::REVOLUTE && joint.limits != nullptr &&
                        joint.limits->upper - joint.limits->lower > kEndlessRange);
  return endless && last.body.mass > 0 && last.body.center.cross(last.axis).norm() < kWheelBalanceM;
}

FootShape Wheel(const Leg& leg, const std::vector<Part>& parts) {
  const Segment& last = leg.segments.back();
  const Pose foot_from_last = leg.last_from_foot.Inverse();
  FootShape shape = {.kind = FootShape::Kind::kWheel,
                     .center = foot_from_last * (last.body.center.dot(last.axis) * last.axis),
                     .axle = foot_from_last.rotation * last.axis};
  for (const auto& [geometry, pose, own] : parts) {
    const double radius = geometry->type == urdf::Geometry::CYLINDER
                              ? static_cast<const urdf::Cylinder*>(geometry)->radius
                          : geometry->type == urdf::Geometry::SPHERE
                              ? static_cast<const urdf::Sphere*>(geometry)->radius
                              : 0;
    if (radius <= shape.radius) continue;
    shape.radius = radius;
    shape.center += shape.axle * shape.axle.dot(pose.position - shape.center);
  }
  shape.radius_guessed = shape.radius == 0;
  for (size_t i = 1; shape.radius_guessed && i < leg.segments.size(); ++i)
    shape.radius += kRadiusOverLeg * leg.segments[i].previous_from_joint.position.norm();
  return shape;
}

// Spheres stand for the corners of a sole, and a box or a rod for the sole itself.
FootShape Sole(const std::vector<Part>& parts) {
  FootShape shape = {.kind = FootShape::Kind::kSole};
  for (const auto& [geometry, pose, own] : parts) {
    if (geometry->type == urdf::Geometry::SPHERE) shape.corners.push_back(pose.position);
    if (geometry->type == urdf::Geometry::CYLINDER) {
      for (const double end : {-0.5, 0.5})
        shape.corners.push_back(
            pose * Vector3(0, 0, end * static_cast<const urdf::Cylinder*>(geometry)->length));
    }
    for (int i = 0; geometry->type == urdf::Geometry::BOX && i < 8; ++i) {
      const urdf::Vector3& size = static_cast<const urdf::Box*>(geometry)->dim;
      shape.corners.push_back(pose * Vector3(size.x * ((i & 1) - 0.5),
                                             size.y * ((i >> 1 & 1) - 0.5),
                                             size.z * ((i >> 2) - 0.5)));
    }
  }
  return shape;
}

}  // namespace

Pose ToPose(const urdf::Pose& pose) {
  const urdf::Rotation& q = pose.rotation;
  const urdf::Vector3& p = pose.position;
  return {Eigen::Quaterniond(q.w, q.x, q.y, q.z).toRotationMatrix(), {p.x, p.y, p.z}};
}

FootShape ShapeOf(const urdf::Link& foot, const Leg& leg) {
  const auto joints = std::ranges::count(leg.segments, true, &Segment::carries_foot);
  const urdf::Link* moved = &foot;
  while (joints > 0 && moved->parent_joint->type == urdf::Joint::FIXED)
    moved = moved->getParent().get();
  std::vector<Part> parts;
  Gather(*moved, joints > 0 ? leg.last_from_foot.Inverse() : Pose(), foot, parts);
  if (joints > 0 && IsWheel(*moved->parent_joint, leg.segments.back())) return Wheel(leg, parts);

  const auto is_ball = [](const Part& part) {
    return part.own && part.geometry->type == urdf::Geometry::SPHERE;
  };
  if (std::ranges::count_if(parts, is_ball) == 1) {
    const Part& ball = *std::ranges::find_if(parts, is_ball);
    return {.center = ball.pose.position,
            .radius = static_cast<const urdf::Sphere*>(ball.geometry)->radius};
  }
  return joints >= kJointsOfASole ? Sole(parts) : FootShape();
}

}  // namespace surefoot::robot
