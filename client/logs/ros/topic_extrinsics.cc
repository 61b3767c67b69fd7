#include "client/logs/ros/topic_extrinsics.h"

#include <map>

#include "client/logs/ros/leg_topics.h"
#include "client/logs/ros/messages.h"
#include "core/base/sections.h"

namespace surefoot::ros {
namespace {

class StaticTransforms {
 public:
  explicit StaticTransforms(const Catalogue& catalogue) {
    for (const TopicInfo* topic : catalogue.OfType({"tf2_msgs/TFMessage"})) {
      if (!topic->name.ends_with("tf_static")) continue;
      catalogue.Peek(*topic, 1000, [&](const files::RawMessage& raw) {
        for (const Transform& transform : DecodeTf(raw)) by_child_[transform.child] = transform;
      });
    }
  }

  std::optional<Pose> Between(const std::string& to, const std::string& from) const {
    const Transform first = ToRoot(to);
    const Transform second = ToRoot(from);
    if (to.empty() || first.parent != second.parent) return std::nullopt;
    return first.parent_from_child.Inverse() * second.parent_from_child;
  }

 private:
  Transform ToRoot(const std::string& frame) const {
    Transform path = {frame, frame};
    for (size_t depth = 0; depth < by_child_.size() && by_child_.contains(path.parent); ++depth) {
      const Transform& up = by_child_.at(path.parent);
      path = {up.parent, frame, up.parent_from_child * path.parent_from_child};
    }
    return path;
  }

  std::map<std::string, Transform> by_child_;
};

}  // namespace

void FindExtrinsics(const Catalogue& catalogue, const PerSensor<const TopicInfo*>& chosen,
                    const Names& sent, const logs::Warn& warn, v1::SessionConfig& config) {
  const StaticTransforms transforms(catalogue);
  std::string imu_frame = catalogue.FrameOf(chosen[Sensor::kImu]);
  if (imu_frame.empty()) imu_frame = config.robot().imu_link();

  // Returns whether the section now has extrinsics.
  const auto mount = [&](const std::string& frame, auto& section) {
    if (logs::HasExtrinsics(section)) return true;
    if (const std::optional<Pose> pose = transforms.Between(imu_frame, frame)) {
      logs::SetExtrinsics(*pose, section);
      return true;
    }
    if (config.robot().imu_link().empty() || frame.empty()) return false;
    section.set_link(frame);
    const absl::StatusOr<robot::Robot> robot = logs::RobotOf(config);
    if (!robot.ok() || SlotsOf(robot->joint_names, sent).size() < robot->joint_names.size())
      section.clear_link();
    return section.has_link();
  };
  const auto child_frame_of = [&](const TopicInfo& topic) {
    std::string frame;
    catalogue.Peek(topic, 1, [&](const files::RawMessage& raw) { frame = DecodeChildFrame(raw); });
    return frame;
  };

  if (const TopicInfo* gps = chosen[Sensor::kGps])
    mount(catalogue.FrameOf(gps), *config.mutable_gps());
  if (const TopicInfo* odometry = chosen[Sensor::kOdometry])
    mount(child_frame_of(*odometry), *config.mutable_odometry());
  if (const TopicInfo* poses = chosen[Sensor::kPose])
    mount(child_frame_of(*poses), *config.mutable_pose());
  for (int i = 0; i < std::ssize(kLidars) && chosen[Sensor::kImu] != nullptr; ++i) {
    const TopicInfo* topic = chosen[kLidars[i]];
    if (topic == nullptr) continue;
    v1::LidarConfig& lidar = i == 0 ? *config.mutable_lidar() : *config.mutable_lidars(i - 1);
    if (mount(catalogue.FrameOf(topic), lidar)) continue;
    const std::string section = i == 0 ? "lidar" : base::SectionOfLidar(lidar.name());
    warn(absl::StrCat(catalogue.name,
                      ": /tf_static does not link the LiDAR to the IMU, so they are taken to "
                      "coincide. Set ",
                      section, ".position and ", section, ".rotation, or ", section, ".link."));
  }
}

}  // namespace surefoot::ros
