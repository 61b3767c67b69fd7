#include "client/logs/ros/topic_plan.h"

#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "client/logs/ros/messages.h"
#include "core/robot/guess.h"

namespace surefoot::ros {
namespace {

using Topic = TopicInfo;
using Types = std::vector<std::string>;
using Names = std::vector<std::string>;

constexpr const char* kLowState = "/LowState";
constexpr const char* kHighState = "/HighState";

Types PoseTypes() {
  return {"nav_msgs/Odometry", "geometry_msgs/PoseStamped",
          "geometry_msgs/PoseWithCovarianceStamped"};
}

bool IsRobotState(const Topic& topic) {
  return topic.type.ends_with(kLowState) || topic.type.ends_with(kHighState);
}

std::vector<const Topic*> OfType(const Catalogue& catalogue, const Types& types) {
  std::vector<const Topic*> topics;
  for (const Topic& topic : catalogue.topics) {
    if (std::ranges::any_of(types,
                            [&](const std::string& type) { return topic.type.ends_with(type); }))
      topics.push_back(&topic);
  }
  return topics;
}

std::string List(const std::vector<const Topic*>& topics) {
  return topics.empty() ? "none"
                        : absl::StrJoin(topics, ", ", [](std::string* out, const Topic* topic) {
                            *out += topic->name;
                          });
}

// The topic called `name`, with or without its slash; or the only one, or null if there is none.
absl::StatusOr<const Topic*> Choose(const Catalogue& catalogue, const Types& types,
                                    const std::string& name, const std::string& key) {
  const std::vector<const Topic*> candidates = OfType(catalogue, types);
  if (name.empty() && candidates.size() <= 1) return candidates.empty() ? nullptr : candidates[0];
  for (const Topic* topic : candidates) {
    if (absl::StripPrefix(topic->name, "/") == absl::StripPrefix(name, "/")) return topic;
  }
  return base::BadInput(
      catalogue.name, ": ",
      name.empty() ? "several topics could serve" : "it has no suitable topic '" + name + "'",
      ". Set ", key, " to one of: ", List(candidates), ".");
}

// The place of each name in `all`, up to the first that is missing.
std::vector<size_t> SlotsOf(const Names& names, const Names& all) {
  std::vector<size_t> slots;
  for (const std::string& name : names) {
    const auto slot = std::ranges::find(all, name);
    if (slot == all.end()) break;
    slots.push_back(slot - all.begin());
  }
  return slots;
}

class Planner {
 public:
  Planner(const Catalogue& catalogue, const logs::LogOptions& options, v1::SessionConfig& config)
      : catalogue_(catalogue), options_(options), config_(config), topics_(*config.mutable_log()) {}

  absl::StatusOr<TopicPlan> Plan() && {
    const logs::SensorSet& wanted = options_.wanted;
    SUREFOOT_ASSIGN_OR_RETURN(
        imu_, Pick(wanted.imu, OrHighState({"sensor_msgs/Imu", kLowState}, topics_.imu_topic()),
                   *topics_.mutable_imu_topic(), "log.imu_topic"));
    SUREFOOT_ASSIGN_OR_RETURN(const Topic* lidar,
                              Pick(wanted.lidar, {"sensor_msgs/PointCloud2", "/CustomMsg"},
                                   *topics_.mutable_lidar_topic(), "log.lidar_topic"));
    SUREFOOT_ASSIGN_OR_RETURN(
        const Topic* gps,
        Pick(wanted.gps, {"sensor_msgs/NavSatFix"}, *topics_.mutable_gps_topic(), "log.gps_topic"));
    const Topic* odometry = nullptr;
    if (!topics_.odometry_topic().empty()) {
      SUREFOOT_ASSIGN_OR_RETURN(
          odometry, Pick(wanted.odometry, PoseTypes(), *topics_.mutable_odometry_topic(),
                         "log.odometry_topic"));
    }
    if (wanted.legs) SUREFOOT_RETURN_IF_ERROR(Tolerate(FindLegs()));
    // A sensor's link may add to the joints that are needed.
    FindExtrinsics(lidar, gps, odometry);
    if (joints_ != nullptr) SUREFOOT_RETURN_IF_ERROR(Tolerate(AddLegs()));
    if (gps != nullptr) Add(Sensor::kGps, *gps, DecodeNavSatFix);
    if (odometry != nullptr) Add(Sensor::kOdometry, *odometry, DecodeOdometry);
    if (lidar != nullptr)
      Add(Sensor::kLidar, *lidar,
          lidar->type.ends_with("CustomMsg") ? DecodeLivox : DecodePointCloud2);
    if (imu_ != nullptr)
      Add(Sensor::kImu, *imu_, IsRobotState(*imu_) ? LowStateImuDecoder() : DecodeImu);
    return std::move(plan_);
  }

 private:
  // A HighState repeats what the others say, more slowly. It serves if it is all, or is asked for.
  Types OrHighState(Types types, const std::string& chosen) const {
    if (!chosen.empty() || OfType(catalogue_, types).empty()) types.emplace_back(kHighState);
    return types;
  }

  absl::StatusOr<const Topic*> Pick(bool wanted, const Types& types, std::string& name,
                                    const char* key) {
    if (!wanted) return nullptr;
    const absl::StatusOr<const Topic*> chosen = Choose(catalogue_, types, name, key);
    SUREFOOT_RETURN_IF_ERROR(Tolerate(chosen.status()));
    const std::vector<const Topic*> candidates = OfType(catalogue_, types);
    const Topic* topic = chosen.value_or(candidates.empty() || catalogue_.live
                                             ? nullptr
                                             : std::ranges::max(candidates, {}, &Topic::count));
    if (topic == nullptr) return nullptr;
    name = topic->name;
    if (topic->count > 0) return topic;
    plan_.awaited.push_back(name);
    return nullptr;
  }

  absl::Status Tolerate(const absl::Status& problem) const {
    if (problem.ok() || !catalogue_.live) return options_.Tolerate(problem);
    options_.warn(std::string(problem.message()));
    return absl::OkStatus();
  }

  void Add(Sensor sensor, const Topic& topic, Decoder decode) {
    plan_.lanes.push_back({sensor, topic.name, std::move(decode)});
  }

  // Damaged messages are reported elsewhere.
  template <typename Use>
  void Peek(const Topic& topic, int count, Use use) const {
    catalogue_.peek(topic.name, count, [&](const files::RawMessage& raw) {
      try {
        use(raw);
      } catch (const std::exception&) {
        return;
      }
    });
  }

  std::string FrameOf(const Topic* topic) const {
    std::string frame;
    if (topic != nullptr && !IsRobotState(*topic))
      Peek(*topic, 1, [&](const files::RawMessage& raw) { frame = DecodeFrame(raw); });
    return frame;
  }

  absl::Status FindLegs() {
    v1::RobotConfig& config = *config_.mutable_robot();
    for (const Topic* topic : OfType(catalogue_, {"std_msgs/String"})) {
      if (!config.urdf().empty() || !topic->name.ends_with("robot_description")) continue;
      Peek(*topic, 1, [&](const files::RawMessage& raw) { config.set_urdf(DecodeString(raw)); });
    }
    const Types types = OrHighState({"sensor_msgs/JointState", kLowState}, topics_.joints_topic());
    if (OfType(catalogue_, types).empty() && topics_.joints_topic().empty())
      return absl::OkStatus();
    const robot::RobotGuess guess = robot::GuessRobot(config.urdf());
    if (config.imu_link().empty() && std::ranges::count(guess.links, FrameOf(imu_)) > 0)
      config.set_imu_link(FrameOf(imu_));
    if (options_.exploring || options_.guessing) logs::FillInGuesses(config);
    if (config.feet().empty() || config.urdf().empty()) {
      options_.warn(absl::StrCat(catalogue_.name, ": its joints are not used, because ",
                                 config.urdf().empty() ? "robot.urdf" : "robot.feet",
                                 " is not set. 'surefoot inspect' suggests settings."));
      return absl::OkStatus();
    }
    feet_ = {config.feet().begin(), config.feet().end()};
    SUREFOOT_ASSIGN_OR_RETURN(const robot::Robot robot, logs::RobotOf(config_));
    SUREFOOT_ASSIGN_OR_RETURN(
        joints_, Pick(true, types, *topics_.mutable_joints_topic(), "log.joints_topic"));
    if (joints_ != nullptr) sent_ = IsRobotState(*joints_) ? MotorsFor(robot) : NamesIn(*joints_);
    return absl::OkStatus();
  }

  Names NamesIn(const Topic& topic) const {
    std::set<std::string> names;
    Peek(topic, 1000, [&](const files::RawMessage& raw) {
      v1::Measurement message;
      DecodeJointState(raw, message);
      names.insert(message.joints().names().begin(), message.joints().names().end());
    });
    return {names.begin(), names.end()};
  }

  Names MotorsFor(const robot::Robot& robot) const {
    if (!topics_.motor_joints().empty())
      return {topics_.motor_joints().begin(), topics_.motor_joints().end()};
    return std::ranges::max(UnitreeMotors(config_.robot().urdf()), {}, [&](const Names& motors) {
      return SlotsOf(robot.joint_names, motors).size();
    });
  }

  absl::Status AddLegs() {
    SUREFOOT_ASSIGN_OR_RETURN(const robot::Robot robot, logs::RobotOf(config_));
    const Topic& topic = *joints_;
    const std::vector<size_t> motors = SlotsOf(robot.joint_names, sent_);
    if (motors.size() < robot.joint_names.size()) {
      const std::string& joint = robot.joint_names[motors.size()];
      return IsRobotState(topic)
                 ? base::BadInput(catalogue_.name, ", ", topic.name, ": which motor is '", joint,
                                  "' is unknown. List the motors' joints in log.motor_joints.")
                 : base::BadInput(catalogue_.name, ", ", topic.name, ": it has no joint '", joint,
                                  "'. Use a URDF with the joints' recorded names.");
    }
    if (!IsRobotState(topic)) {
      SUREFOOT_RETURN_IF_ERROR(FindWrenches());
      Add(Sensor::kLegs, topic, JointStateDecoder(robot.joint_names));
      return absl::OkStatus();
    }
    Names force_feet(topics_.force_feet().begin(), topics_.force_feet().end());
    if (force_feet.empty()) force_feet = {"FR_foot", "FL_foot", "RR_foot", "RL_foot"};
    if (const std::vector<size_t> slots = SlotsOf(feet_, force_feet);
        slots.size() == feet_.size() && !topic.type.starts_with("unitree_hg"))
      Add(Sensor::kLegs, topic, LowStateForcesDecoder(slots));
    Add(Sensor::kLegs, topic, LowStateJointsDecoder(robot.joint_names, motors));
    return absl::OkStatus();
  }

  // Each foot's topic is the one with the foot's name in it, or the start of that name.
  absl::Status FindWrenches() {
    const Types types = {"geometry_msgs/WrenchStamped"};
    const std::vector<const Topic*> all = OfType(catalogue_, types);
    Names names(topics_.foot_topics().begin(), topics_.foot_topics().end());
    const v1::ContactConfig::Source source = config_.contact().source();
    if (source == v1::ContactConfig::TORQUES || source == v1::ContactConfig::KINEMATICS ||
        (all.empty() && names.empty()))
      return absl::OkStatus();
    for (size_t i = 0; topics_.foot_topics().empty() && i < feet_.size(); ++i) {
      const std::string foot = absl::AsciiStrToLower(feet_[i]);
      for (const std::string& part : {foot, "/" + foot.substr(0, foot.find('_'))}) {
        std::vector<const Topic*> matches = all;
        std::erase_if(matches, [&](const Topic* topic) {
          return !absl::StrContains(absl::AsciiStrToLower(topic->name), part);
        });
        if (matches.size() == 1 && names.size() == i) names.push_back(matches[0]->name);
      }
    }
    if (names.size() != feet_.size()) {
      return base::BadInput(
          catalogue_.name,
          ": which wrench is which foot's is unclear. Set log.foot_topics, in the "
          "order of robot.feet, from: ",
          List(all), "; or set contact.source: torques.");
    }
    for (std::string& name : names) {
      SUREFOOT_ASSIGN_OR_RETURN(
          const Topic* topic,
          Choose(catalogue_, types, name.empty() ? " " : name, "log.foot_topics"));
      name = topic->name;
    }
    plan_.wrenches = std::move(names);
    return absl::OkStatus();
  }

  // Sets `link`, if the URDF has it and the joints on the way to it are sent.
  bool TryLink(const std::string& frame, std::string& link) const {
    link = config_.robot().imu_link().empty() ? "" : frame;
    const absl::StatusOr<robot::Robot> robot =
        link.empty() ? absl::NotFoundError("") : logs::RobotOf(config_);
    if (!robot.ok() || SlotsOf(robot->joint_names, sent_).size() < robot->joint_names.size())
      link.clear();
    return !link.empty();
  }

  void FindExtrinsics(const Topic* lidar, const Topic* gps, const Topic* odometry) {
    std::map<std::string, Transform> by_child;
    for (const Topic* topic : OfType(catalogue_, {"tf2_msgs/TFMessage"})) {
      if (!topic->name.ends_with("tf_static")) continue;
      Peek(*topic, 1000, [&](const files::RawMessage& raw) {
        for (const Transform& transform : DecodeTf(raw)) by_child[transform.child] = transform;
      });
    }
    const auto to_root = [&](const std::string& frame) {
      Transform path = {frame, frame};
      for (size_t depth = 0; depth < by_child.size() && by_child.contains(path.parent); ++depth) {
        const Transform& up = by_child.at(path.parent);
        path = {up.parent, frame, up.parent_from_child * path.parent_from_child};
      }
      return path;
    };
    const std::string imu_frame =
        FrameOf(imu_).empty() ? config_.robot().imu_link() : FrameOf(imu_);
    const auto mounting = [&](const std::string& frame) -> std::optional<Pose> {
      const Transform imu = to_root(imu_frame);
      const Transform sensor = to_root(frame);
      if (imu_frame.empty() || imu.parent != sensor.parent) return std::nullopt;
      return imu.parent_from_child.Inverse() * sensor.parent_from_child;
    };
    if (gps != nullptr && config_.gps().position().empty() && config_.gps().link().empty()) {
      if (const std::optional<Pose> pose = mounting(FrameOf(gps))) {
        config_.mutable_gps()->mutable_position()->Assign(pose->position.begin(),
                                                          pose->position.end());
      } else if (!TryLink(FrameOf(gps), *config_.mutable_gps()->mutable_link())) {
        config_.mutable_gps()->clear_link();
      }
    }
    if (const v1::OdometryConfig& set = config_.odometry();
        odometry != nullptr && set.position().empty() && set.rotation().empty() &&
        set.link().empty()) {
      std::string frame;
      Peek(*odometry, 1, [&](const files::RawMessage& raw) { frame = DecodeChildFrame(raw); });
      if (const std::optional<Pose> pose = mounting(frame)) {
        logs::SetExtrinsics(*pose, *config_.mutable_odometry());
      } else {
        TryLink(frame, *config_.mutable_odometry()->mutable_link());
      }
    }
    if (lidar == nullptr || imu_ == nullptr || logs::HasLidarExtrinsics(config_)) return;
    if (const std::optional<Pose> pose = mounting(FrameOf(lidar)))
      return logs::SetLidarExtrinsics(*pose, config_);
    if (TryLink(FrameOf(lidar), *config_.mutable_lidar()->mutable_link())) return;
    config_.mutable_lidar()->clear_link();
    options_.warn(
        absl::StrCat(catalogue_.name,
                     ": /tf_static does not link the LiDAR to the IMU, so they are taken to "
                     "coincide. Set lidar.position and lidar.rotation, or lidar.link."));
  }

  const Catalogue& catalogue_;
  const logs::LogOptions& options_;
  v1::SessionConfig& config_;
  v1::LogConfig& topics_;
  TopicPlan plan_;
  const Topic* imu_ = nullptr;
  const Topic* joints_ = nullptr;
  Names sent_;  // The joints that it has; a LowState's in its order.
  Names feet_;
};

}  // namespace

absl::StatusOr<TopicPlan> PlanTopics(const Catalogue& catalogue, const logs::LogOptions& options,
                                     v1::SessionConfig& config) {
  return Planner(catalogue, options, config).Plan();
}

absl::StatusOr<std::string> ChoosePoseTopic(const Catalogue& catalogue, const std::string& name,
                                            const std::string& key) {
  if (name.empty())
    return base::BadInput(catalogue.name, ": name the poses to use. Set ", key,
                          " to one of: ", List(OfType(catalogue, PoseTypes())), ".");
  SUREFOOT_ASSIGN_OR_RETURN(const Topic* chosen, Choose(catalogue, PoseTypes(), name, key));
  return chosen->name;
}

}  // namespace surefoot::ros
