#include "core/robot/robot.h"

#include <urdf_model/model.h>

#include <algorithm>

#include "core/base/sections.h"
#include "core/base/spelling.h"
#include "core/base/status.h"
#include "core/robot/kinematics.h"
#include "core/robot/urdf.h"
#include "core/robot/urdf_shape.h"

namespace surefoot::robot {
namespace {

using Links = std::vector<const urdf::Link*>;

Vector3 ToVector(const urdf::Vector3& v) { return {v.x, v.y, v.z}; }

// The links from the root down to the one called `name`.
absl::StatusOr<Links> PathTo(const urdf::ModelInterface& model, const std::string& name,
                             const char* key) {
  Links path;
  for (auto link = model.getLink(name); link != nullptr; link = link->getParent()) {
    path.push_back(link.get());
  }
  if (path.empty()) {
    std::vector<std::string> names;
    for (const auto& [other, link] : model.links_) names.push_back(other);
    return base::BadInput(key, ": the URDF has no link '", name, "'.",
                          base::DidYouMean(name, names));
  }
  std::ranges::reverse(path);
  return path;
}

Matrix3 PointInertia(double mass, const Vector3& offset) {
  return mass * (offset.squaredNorm() * Matrix3::Identity() - offset * offset.transpose());
}

// Adds `link` and all below it to `body`, stopping at the next moving link of `path`. Joints off
// the path are taken at zero.
void Lump(const urdf::Link& link, const Pose& body_from_link, const Links& path, RigidBody& body) {
  if (link.inertial != nullptr && link.inertial->mass > 0) {
    const urdf::Inertial& i = *link.inertial;
    const Pose frame = body_from_link * ToPose(i.origin);
    Matrix3 inertia;
    inertia << i.ixx, i.ixy, i.ixz, i.ixy, i.iyy, i.iyz, i.ixz, i.iyz, i.izz;
    const Vector3 center =
        (body.mass * body.center + i.mass * frame.position) / (body.mass + i.mass);
    body.inertia += PointInertia(body.mass, body.center - center) +
                    frame.rotation * inertia * frame.rotation.transpose() +
                    PointInertia(i.mass, frame.position - center);
    body.center = center;
    body.mass += i.mass;
  }
  for (const auto& child : link.child_links) {
    const urdf::Joint& joint = *child->parent_joint;
    if (joint.type != urdf::Joint::FIXED && std::ranges::count(path, child.get()) > 0) continue;
    Lump(*child, body_from_link * ToPose(joint.parent_to_joint_origin_transform), path, body);
  }
}

// Appends `joint` to the leg, crossed from parent to child or, if not `downwards`, the other way.
absl::Status Cross(const urdf::Joint& joint, bool downwards, Leg& leg, Robot& robot) {
  const Pose parent_from_joint = ToPose(joint.parent_to_joint_origin_transform);
  if (downwards) leg.last_from_foot = leg.last_from_foot * parent_from_joint;
  if (joint.type != urdf::Joint::FIXED) {
    const bool prismatic = joint.type == urdf::Joint::PRISMATIC;
    if (!prismatic && joint.type != urdf::Joint::REVOLUTE &&
        joint.type != urdf::Joint::CONTINUOUS) {
      return base::BadInput(
          "robot.urdf: joint '", joint.name, "', between the IMU and '", leg.foot,
          "', has more than one degree of freedom. Set robot.imu_link to a link on the "
          "robot's side of it.");
    }
    const Vector3 axis = ToVector(joint.axis);
    if (!(axis.norm() > 0)) {
      return base::BadInput("robot.urdf: joint '", joint.name,
                            "' has a zero axis. Give it a direction.");
    }
    Segment& segment = leg.segments.emplace_back();
    segment.previous_from_joint = std::exchange(leg.last_from_foot, Pose());
    segment.axis = (downwards ? 1 : -1) * axis.normalized();
    segment.prismatic = prismatic;
    segment.carries_foot = downwards;
    const std::string& name = joint.mimic ? joint.mimic->joint_name : joint.name;
    if (joint.mimic) {
      segment.multiplier = joint.mimic->multiplier;
      segment.offset = joint.mimic->offset;
    }
    auto& names = robot.joint_names;
    segment.joint = static_cast<int>(std::ranges::find(names, name) - names.begin());
    if (segment.joint == std::ssize(names)) names.push_back(name);
  }
  if (!downwards) leg.last_from_foot = leg.last_from_foot * parent_from_joint.Inverse();
  return absl::OkStatus();
}

absl::Status BuildWay(const Links& to_imu, const Links& to_end, Leg& way, Robot& robot) {
  const size_t shared = std::ranges::mismatch(to_imu, to_end).in1 - to_imu.begin();
  for (size_t i = to_imu.size(); i-- > shared;) {
    SUREFOOT_RETURN_IF_ERROR(Cross(*to_imu[i]->parent_joint, false, way, robot));
  }
  for (size_t i = shared; i < to_end.size(); ++i) {
    const urdf::Joint& joint = *to_end[i]->parent_joint;
    SUREFOOT_RETURN_IF_ERROR(Cross(joint, true, way, robot));
    if (joint.type != urdf::Joint::FIXED)
      Lump(*to_end[i], Pose(), to_end, way.segments.back().body);
  }
  return absl::OkStatus();
}

absl::Status BuildLeg(const Links& to_imu, const Links& to_foot, const Vector3& foot_offset,
                      Leg& leg, Robot& robot) {
  SUREFOOT_RETURN_IF_ERROR(BuildWay(to_imu, to_foot, leg, robot));
  double mass = 0;
  for (const Segment& segment : leg.segments) mass += segment.body.mass;
  robot.has_inertias = robot.has_inertias && mass > 0;
  // With an offset, the link's own shape is that of the shank.
  leg.shape =
      foot_offset.isZero(0) ? ShapeOf(*to_foot.back(), leg) : FootShape{.center = foot_offset};
  return absl::OkStatus();
}

Pose AtZero(const Leg& way, const Robot& robot) {
  LegPosture posture;
  ForwardKinematics(way, std::vector<double>(robot.joint_names.size()), posture);
  return posture.foot;
}

// The root must not make a robot send more joints, so those are taken at zero.
Leg WayToRoot(const Links& to_imu, const Links& to_root, const Robot& robot) {
  Robot trial = {.joint_names = robot.joint_names};
  Leg way = {.foot = to_root.back()->name};
  if (!BuildWay(to_imu, to_root, way, trial).ok()) return {.foot = way.foot};
  if (trial.joint_names == robot.joint_names) return way;
  return {.foot = way.foot, .last_from_foot = AtZero(way, trial)};
}

// A link that the settings name, with its key.
struct NamedWay {
  std::string key;
  Leg* way;
};

absl::Status BuildFromUrdf(const RobotConfig& config, const std::vector<NamedWay>& named,
                           Robot& robot) {
  SUREFOOT_ASSIGN_OR_RETURN(const auto model, ParseUrdf(config.urdf));
  // Some URDFs hang the robot from a world, by a floating joint.
  urdf::LinkConstSharedPtr root = model->getRoot();
  while (root->child_joints.size() == 1 && (root->child_joints[0]->type == urdf::Joint::FLOATING ||
                                            root->child_joints[0]->type == urdf::Joint::PLANAR))
    root = root->child_links[0];
  const std::string& imu_link = config.imu_link.empty() ? root->name : config.imu_link;
  SUREFOOT_ASSIGN_OR_RETURN(const Links to_imu, PathTo(*model, imu_link, "robot.imu_link"));
  robot.has_inertias = true;
  for (Leg& leg : robot.legs) {
    SUREFOOT_ASSIGN_OR_RETURN(const Links to_foot, PathTo(*model, leg.foot, "robot.feet"));
    SUREFOOT_RETURN_IF_ERROR(BuildLeg(to_imu, to_foot, config.foot_offset, leg, robot));
  }
  for (const auto& [key, way] : named) {
    if (way->foot.empty()) continue;
    SUREFOOT_ASSIGN_OR_RETURN(const Links to_link, PathTo(*model, way->foot, key.c_str()));
    SUREFOOT_RETURN_IF_ERROR(BuildWay(to_imu, to_link, *way, robot));
  }
  robot.root = WayToRoot(to_imu, *PathTo(*model, root->name, ""), robot);
  if (robot.base.foot.empty()) robot.base = robot.root;
  for (const auto& [name, link] : model->links_) {
    if (link->inertial != nullptr) robot.mass += link->inertial->mass;
  }
  return absl::OkStatus();
}

// The `named` ways are the robot's own, and have the names of the sensors' links.
absl::Status Build(const RobotConfig& config, std::vector<NamedWay> named, Robot& robot) {
  if (config.feet.size() > kMaxFeet) {
    return base::BadInput("robot.feet: ", config.feet.size(), " feet are listed. List at most ",
                          kMaxFeet, ".");
  }
  robot.base.foot = config.base_link;
  named.insert(named.begin(), {"robot.base_link", &robot.base});
  for (const auto& [key, way] : named) {
    if (config.urdf.empty() && !way->foot.empty())
      return base::BadInput(key, ": it names a link, and there is no URDF. Set robot.urdf.");
  }
  for (const std::string& foot : config.feet) {
    if (std::ranges::count(config.feet, foot) > 1) {
      return base::BadInput("robot.feet: '", foot, "' is listed twice. List each foot once.");
    }
    robot.legs.emplace_back().foot = foot;
  }
  if (!config.urdf.empty()) SUREFOOT_RETURN_IF_ERROR(BuildFromUrdf(config, named, robot));
  for (Leg& leg : robot.legs) {
    if (!config.foot_radius) break;
    leg.shape.radius = *config.foot_radius;
    leg.shape.radius_guessed = false;
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Robot> Robot::FromConfig(const RobotConfig& config) {
  Robot robot;
  SUREFOOT_RETURN_IF_ERROR(Build(config, {}, robot));
  return robot;
}

absl::StatusOr<Robot> Robot::WithExtrinsics(Config& config) {
  Robot robot;
  std::vector<NamedWay> named;
  const auto name = [&](Sensor sensor, const std::string& link) {
    robot.mounts[sensor].foot = link;
    named.push_back({base::SectionOf(config, sensor) + ".link", &robot.mounts[sensor]});
  };
  for (const Sensor lidar : base::LidarsOf(config))
    name(lidar, base::LidarConfigOf(config, lidar).link);
  name(Sensor::kGps, config.gps.link);
  name(Sensor::kOdometry, config.odometry.link);
  name(Sensor::kPose, config.pose.link);
  SUREFOOT_RETURN_IF_ERROR(Build(config.robot, named, robot));
  const auto fill_in = [&](Sensor sensor, bool rotation_given, Pose& extrinsics) {
    const Pose urdf = AtZero(robot.mounts[sensor], robot);
    if (extrinsics.position.isZero(0)) extrinsics.position = urdf.position;
    if (!rotation_given && extrinsics.rotation.isIdentity(0)) extrinsics.rotation = urdf.rotation;
  };
  for (const Sensor sensor : base::LidarsOf(config)) {
    LidarConfig& lidar = base::LidarConfigOf(config, sensor);
    fill_in(sensor, lidar.rotation_given, lidar.body_from_lidar);
  }
  fill_in(Sensor::kPose, config.pose.rotation_given, config.pose.body_from_marker);
  fill_in(Sensor::kOdometry, config.odometry.rotation_given, config.odometry.body_from_sensor);
  if (config.gps.position.isZero(0))
    config.gps.position = AtZero(robot.mounts[Sensor::kGps], robot).position;
  return robot;
}

}  // namespace surefoot::robot
