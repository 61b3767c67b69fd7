#include "client/bridge/frame_tree.h"

#include "client/logs/ros/frames.h"
#include "core/base/sections.h"
#include "core/base/status.h"
#include "core/lie/so3.h"
#include "core/robot/guess.h"
#include "core/robot/kinematics.h"
#include "proto/map_state.h"
#include "server/convert/config.h"

namespace surefoot::bridge {
namespace {

constexpr const char* kFootprintFrame = "base_footprint";
// Whatever the robot, so that one set of parameters tells Nav2 where the rays come from.
constexpr const char* kLidarFrame = "surefoot_lidar";

// A transform that is not static counts for this long after it was last published.
constexpr std::chrono::seconds kTransformLasts(2);
constexpr size_t kMostOtherFrames = 4096;

Pose BodyFrom(const robot::Leg& way, const JointValues& positions) {
  robot::LegPosture posture;
  robot::ForwardKinematics(way, positions, posture);
  return posture.foot;
}

// On the support straight under the base link, level, and with its heading.
Pose FootprintOf(const Pose& odom_from_base, double height) {
  return {lie::YawRotation(lie::YawOf(odom_from_base.rotation)),
          odom_from_base.position - height * Vector3::UnitZ()};
}

}  // namespace

absl::Status FrameTree::SetRobot(const v1::SessionConfig& settings) {
  SUREFOOT_ASSIGN_OR_RETURN(Config config, convert::FromProto(settings));
  SUREFOOT_ASSIGN_OR_RETURN(robot::Robot robot, robot::Robot::WithExtrinsics(config));
  SUREFOOT_ASSIGN_OR_RETURN(legs::LegCalibration calibration,
                            legs::LegCalibration::Create(config, robot));
  const std::vector<std::string> links = robot::GuessRobot(config.robot.urdf).links;
  const std::lock_guard lock(mutex_);
  base_frame_ = !options_.base_frame.empty() ? options_.base_frame
                : !robot.base.foot.empty()   ? robot.base.foot
                                             : "base_link";
  positions_.assign(robot.joint_names.size(), 0);
  model_ = {
      std::move(config), std::move(robot), std::move(calibration), {links.begin(), links.end()}};
  return absl::OkStatus();
}

void FrameTree::SetCloudFrames(const ros::TopicPlan& plan) {
  const std::lock_guard lock(mutex_);
  for (const ros::TopicPlan::Lane& lane : plan.lanes) cloud_frames_[lane.sensor] = lane.frame;
}

std::string FrameTree::base_frame() const {
  const std::lock_guard lock(mutex_);
  return base_frame_;
}

void FrameTree::SetJoints(const v1::Joints& joints) {
  JointSample sample = {.position = {joints.position().begin(), joints.position().end()}};
  const std::lock_guard lock(mutex_);
  const bool finite =
      std::ranges::all_of(sample.position, [](double value) { return std::isfinite(value); });
  if (!model_ || !finite || sample.position.size() != positions_.size()) return;
  model_->calibration.Apply(sample);
  positions_ = std::move(sample.position);
}

void FrameTree::NoteOthers(const std::vector<ros::Transform>& transforms, bool is_static) {
  const Clock::time_point now = Clock::now();
  const std::lock_guard lock(mutex_);
  std::erase_if(others_, [&](const auto& other) { return other.second < now; });
  for (const ros::Transform& transform : transforms) {
    if (others_.size() < kMostOtherFrames)
      others_[transform.child] = is_static ? Clock::time_point::max() : now + kTransformLasts;
  }
}

bool FrameTree::HasOtherParent(const std::string& frame) const {
  const auto other = others_.find(frame);
  return other != others_.end() && other->second > Clock::now();
}

// A robot_state_publisher shows at once by its static transforms. The others follow only once it
// has the joints, so it is taken to publish every link.
bool FrameTree::HangsFromRoot() const {
  return model_ && std::ranges::any_of(others_, [&](const auto& other) {
           return model_->links.contains(other.first) && other.first != model_->robot.root.foot &&
                  HasOtherParent(other.first);
         });
}

// With the extrinsics that are in use, and the joints that the LiDAR is behind.
Pose FrameTree::BodyFromLidar(size_t lidar, const v1::Calibration& calibration) const {
  Pose extrinsics = base::LidarConfigOf(model_->config, kLidars[lidar]).body_from_lidar;
  const auto take = [&](const v1::Calibration::Value& rotation,
                        const v1::Calibration::Value& position) {
    if (rotation.value_size() == 4 && position.value_size() == 3)
      extrinsics = {Eigen::Quaterniond(rotation.value().data()).normalized().toRotationMatrix(),
                    Vector3(position.value().data())};
  };
  if (lidar == 0) take(calibration.lidar_rotation(), calibration.lidar_position());
  for (const v1::Calibration::Lidar& each : calibration.lidars()) {
    if (lidar > 0 && each.name() == model_->config.lidars[lidar - 1].name)
      take(each.rotation(), each.position());
  }
  const robot::Leg& way = model_->robot.mounts[kLidars[lidar]];
  return BodyFrom(way, positions_) * BodyFrom(way, JointValues(positions_.size(), 0.)).Inverse() *
         extrinsics;
}

std::vector<ros::Transform> FrameTree::At(const v1::Estimate& estimate) const {
  const Pose odom_from_base = ros::OdomFromBase(estimate);
  const Pose odom_from_body = ros::AboveFloor(estimate.odom(), estimate.floor().odom_z());
  const std::lock_guard lock(mutex_);
  if (!model_) return {};
  const bool hangs_from_root = HangsFromRoot();
  const robot::Robot& robot = model_->robot;
  const ros::Transform trunk =
      hangs_from_root ? ros::Transform{options_.odom_frame, robot.root.foot,
                                       odom_from_body * BodyFrom(robot.root, positions_)}
                      : ros::Transform{options_.odom_frame, base_frame_, odom_from_base};
  std::vector<ros::Transform> tree = {trunk};
  // A planner must not be given a guess at where the map is.
  if (!options_.without_map && !proto::IsLost(estimate.health().map())) {
    tree.push_back({options_.map_frame, options_.odom_frame,
                    ros::MapFromBase(estimate) * odom_from_base.Inverse()});
  }
  const auto add = [&](const std::string& frame, const Pose& odom_from_frame) {
    const bool taken = frame.empty() || frame == options_.map_frame ||
                       frame == options_.odom_frame ||
                       std::ranges::count(tree, frame, &ros::Transform::child) > 0 ||
                       HasOtherParent(frame) || (hangs_from_root && model_->links.contains(frame));
    if (!taken)
      tree.push_back({trunk.child, frame, trunk.parent_from_child.Inverse() * odom_from_frame});
  };
  add(base_frame_, odom_from_base);
  add(kFootprintFrame, FootprintOf(odom_from_base, estimate.ground().height()));
  for (size_t lidar = 0; lidar <= model_->config.lidars.size(); ++lidar) {
    const std::string& frame = cloud_frames_[kLidars[lidar]];
    if (frame.empty()) continue;
    const Pose odom_from_lidar = odom_from_body * BodyFromLidar(lidar, estimate.calibration());
    add(frame, odom_from_lidar);
    add(kLidarFrame, odom_from_lidar);
  }
  return tree;
}

std::vector<std::string> FrameTree::Conflicts() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> conflicts;
  const auto check = [&](const std::string& frame, const char* fix) {
    if (HasOtherParent(frame))
      conflicts.push_back(absl::StrCat(options_.tf_topic, ": another program also gives '", frame,
                                       "' a parent. ", fix));
  };
  check(HangsFromRoot() ? model_->robot.root.foot : base_frame_,
        "Turn that transform off, as in the robot's own driver.");
  if (!options_.without_map) check(options_.odom_frame, "Stop that localizer, or give --no-map.");
  return conflicts;
}

}  // namespace surefoot::bridge
