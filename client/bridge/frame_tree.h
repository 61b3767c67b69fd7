#pragma once

#include <chrono>
#include <map>
#include <mutex>
#include <optional>
#include <set>

#include "client/bridge/options.h"
#include "client/logs/ros/messages.h"
#include "client/logs/ros/topic_plan.h"
#include "core/legs/leg_calibration.h"
#include "surefoot/v1/estimate.pb.h"

namespace surefoot::bridge {

// The transforms that the bridge publishes, as REP 105 and REP 120 have them:
//
//   map - odom - base link - base_footprint, surefoot_lidar, and the frames of the clouds
//
// A frame may have only one parent. So it leaves out those that another program publishes, and
// beside robot_state_publisher the child of `odom` is the URDF's root. Thread safe.
class FrameTree {
 public:
  explicit FrameTree(OutputOptions options) : options_(std::move(options)) {}

  // For a new session. The settings must be ones that a server has taken.
  absl::Status SetRobot(const v1::SessionConfig& settings);
  void SetCloudFrames(const ros::TopicPlan& plan);
  std::string base_frame() const;

  // In the session's order.
  void SetJoints(const v1::Joints& joints);

  // What other programs have published.
  void NoteOthers(const std::vector<ros::Transform>& transforms, bool is_static);

  std::vector<ros::Transform> At(const v1::Estimate& estimate) const;

  // For people: the transforms that both the bridge and another program publish.
  std::vector<std::string> Conflicts() const;

 private:
  using Clock = std::chrono::steady_clock;

  struct Model {
    Config config;
    robot::Robot robot;
    legs::LegCalibration calibration;
    std::set<std::string> links;  // Of the URDF.
  };

  // These are called under the lock.
  bool HasOtherParent(const std::string& frame) const;
  bool HangsFromRoot() const;

  Pose BodyFromLidar(size_t lidar, const v1::Calibration& calibration) const;

  const OutputOptions options_;
  mutable std::mutex mutex_;
  std::optional<Model> model_;
  std::string base_frame_;
  PerSensor<std::string> cloud_frames_;
  JointValues positions_;
  std::map<std::string, Clock::time_point> others_;  // By child: until when it counts.
};

}  // namespace surefoot::bridge
