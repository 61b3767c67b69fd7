#include "client/logs/ros/bag_log.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "client/logs/ros/messages.h"
#include "client/logs/ros/topic_sources.h"
#include "core/robot/guess.h"
#include "core/robot/robot.h"

namespace surefoot {
namespace {

using Topic = Bag::Topic;
using Types = std::vector<std::string>;
using Names = std::vector<std::string>;

constexpr const char* kLowState = "/LowState";
constexpr const char* kHighState = "/HighState";

bool IsRobotState(const Topic& topic) {
  return topic.type.ends_with(kLowState) || topic.type.ends_with(kHighState);
}

std::vector<const Topic*> OfType(const Bag& bag, const Types& types) {
  std::vector<const Topic*> topics;
  for (const auto& entry : bag.topics()) {
    if (std::ranges::any_of(
            types, [&](const std::string& type) { return entry.second.type.ends_with(type); }))
      topics.push_back(&entry.second);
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
absl::StatusOr<const Topic*> Choose(const Bag& bag, const Types& types, const std::string& name,
                                    const std::string& key) {
  const std::vector<const Topic*> candidates = OfType(bag, types);
  if (name.empty() && candidates.size() <= 1) return candidates.empty() ? nullptr : candidates[0];
  for (const Topic* topic : candidates) {
    if (absl::StripPrefix(topic->name, "/") == absl::StripPrefix(name, "/")) return topic;
  }
  return BadInput(
      bag.name, ": ",
      name.empty() ? "several topics could serve" : "it has no suitable topic '" + name + "'",
      ". Set ", key, " to one of: ", List(candidates), ".");
}

class BagOpener {
 public:
  BagOpener(const std::shared_ptr<Bag>& bag, const LogOptions& options, LogParts& log)
      : bag_(bag), options_(options), log_(log), topics_(*log.config.mutable_log()) {}

  absl::Status Open() {
    for (const auto& [name, topic] : bag_->topics())
      log_.contents.push_back(absl::StrCat(name, "  ", topic.type, "  ", topic.count));
    const SensorSet& wanted = options_.wanted;
    SUREFOOT_ASSIGN_OR_RETURN(
        imu_, Pick(wanted.imu, OrHighState({"sensor_msgs/Imu", kLowState}, topics_.imu_topic()),
                   *topics_.mutable_imu_topic(), "log.imu_topic"));
    SUREFOOT_ASSIGN_OR_RETURN(const Topic* lidar,
                              Pick(wanted.lidar, {"sensor_msgs/PointCloud2", "/CustomMsg"},
                                   *topics_.mutable_lidar_topic(), "log.lidar_topic"));
    SUREFOOT_ASSIGN_OR_RETURN(
        const Topic* gps,
        Pick(wanted.gps, {"sensor_msgs/NavSatFix"}, *topics_.mutable_gps_topic(), "log.gps_topic"));
    if (wanted.legs) SUREFOOT_RETURN_IF_ERROR(options_.Tolerate(OpenLegs()));
    if (gps != nullptr) Add(Sensor::kGps, *gps, ros::DecodeNavSatFix);
    if (lidar != nullptr)
      Add(Sensor::kLidar, *lidar,
          lidar->type.ends_with("CustomMsg") ? ros::DecodeLivox : ros::DecodePointCloud2);
    if (imu_ != nullptr)
      Add(Sensor::kImu, *imu_, IsRobotState(*imu_) ? LowStateImuDecoder() : ros::DecodeImu);
    FindMountings(lidar, gps);
    if (topics_.truth_topic().empty()) return absl::OkStatus();
    // The truth is read on another thread than the sensors.
    SUREFOOT_ASSIGN_OR_RETURN(const auto own_bag,
                              Bag::Open(options_.path, [](const std::string&) {}));
    SUREFOOT_ASSIGN_OR_RETURN(log_.truth, OpenPoseTopic(own_bag, topics_.truth_topic(),
                                                        "log.truth_topic", options_.warn));
    return absl::OkStatus();
  }

 private:
  // A HighState repeats what the others say, more slowly. It serves if it is all, or is asked for.
  Types OrHighState(Types types, const std::string& chosen) const {
    if (!chosen.empty() || OfType(*bag_, types).empty()) types.emplace_back(kHighState);
    return types;
  }

  absl::StatusOr<const Topic*> Pick(bool wanted, const Types& types, std::string& name,
                                    const char* key) {
    if (!wanted) return nullptr;
    const absl::StatusOr<const Topic*> chosen = Choose(*bag_, types, name, key);
    SUREFOOT_RETURN_IF_ERROR(options_.Tolerate(chosen.status()));
    const std::vector<const Topic*> candidates = OfType(*bag_, types);
    const Topic* topic = chosen.value_or(
        candidates.empty() ? nullptr : std::ranges::max(candidates, {}, &Topic::count));
    if (topic != nullptr) name = topic->name;
    return topic;
  }

  void Add(Sensor sensor, const Topic& topic, Decoder decode) {
    log_.lanes.push_back({sensor, TopicSource({bag_, topic}, std::move(decode), options_.warn)});
  }

  // Calls `use` on up to `count` of the topic's messages. Damaged ones are reported elsewhere.
  template <typename Use>
  void Peek(const Topic& topic, int count, Use use) const {
    Bag::Cursor cursor(bag_, topic);
    for (RawMessage raw; count-- > 0 && cursor.Next(raw).value_or(false);) {
      try {
        use(raw);
      } catch (const std::exception&) {
        continue;
      }
    }
  }

  std::string FrameOf(const Topic* topic) const {
    std::string frame;
    if (topic != nullptr && !IsRobotState(*topic))
      Peek(*topic, 1, [&](const RawMessage& raw) { frame = ros::DecodeFrame(raw); });
    return frame;
  }

  absl::Status OpenLegs() {
    v1::RobotConfig& config = *log_.config.mutable_robot();
    for (const Topic* topic : OfType(*bag_, {"std_msgs/String"})) {
      if (!config.urdf().empty() || !topic->name.ends_with("robot_description")) continue;
      Peek(*topic, 1, [&](const RawMessage& raw) { config.set_urdf(ros::DecodeString(raw)); });
    }
    const Types types = OrHighState({"sensor_msgs/JointState", kLowState}, topics_.joints_topic());
    if (OfType(*bag_, types).empty() && topics_.joints_topic().empty()) return absl::OkStatus();
    const RobotGuess guess = GuessRobot(config.urdf());
    if (config.imu_link().empty() && std::ranges::count(guess.links, FrameOf(imu_)) > 0)
      config.set_imu_link(FrameOf(imu_));
    if (options_.exploring || options_.guessing) FillInGuesses(config);
    if (config.feet().empty() || config.urdf().empty()) {
      options_.warn(absl::StrCat(bag_->name, ": its joints are not used, because ",
                                 config.urdf().empty() ? "robot.urdf" : "robot.feet",
                                 " is not set. 'surefoot inspect' suggests settings."));
      return absl::OkStatus();
    }
    feet_ = {config.feet().begin(), config.feet().end()};
    SUREFOOT_ASSIGN_OR_RETURN(const Robot robot,
                              Robot::FromConfig({config.urdf(), config.imu_link(), feet_}));
    SUREFOOT_ASSIGN_OR_RETURN(
        const Topic* joints,
        Pick(true, types, *topics_.mutable_joints_topic(), "log.joints_topic"));
    if (joints == nullptr) return absl::OkStatus();
    return IsRobotState(*joints) ? OpenLowState(*joints, robot) : OpenJointStates(*joints, robot);
  }

  absl::Status OpenJointStates(const Topic& topic, const Robot& robot) {
    Names missing = robot.joint_names;
    Peek(topic, 1000, [&](const RawMessage& raw) {
      v1::Measurement message;
      if (!missing.empty()) ros::DecodeJointState(raw, message);
      for (const std::string& name : message.joints().names()) std::erase(missing, name);
    });
    if (!missing.empty())
      return BadInput(bag_->name, ", ", topic.name, ": it has no joint '", missing[0],
                      "'. Use a URDF with the joints' recorded names.");
    SUREFOOT_RETURN_IF_ERROR(OpenWrenches());
    Add(Sensor::kLegs, topic, JointStateDecoder(robot.joint_names));
    return absl::OkStatus();
  }

  // Each foot's topic is the one with the foot's name in it, or the start of that name.
  absl::Status OpenWrenches() {
    const Types types = {"geometry_msgs/WrenchStamped"};
    const std::vector<const Topic*> all = OfType(*bag_, types);
    Names names(topics_.foot_topics().begin(), topics_.foot_topics().end());
    const v1::ContactConfig::Source source = log_.config.contact().source();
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
      return BadInput(bag_->name,
                      ": which wrench is which foot's is unclear. Set log.foot_topics, in the "
                      "order of robot.feet, from: ",
                      List(all), "; or set contact.source: torques.");
    }
    std::vector<std::unique_ptr<Source>> feet;
    for (const std::string& name : names) {
      SUREFOOT_ASSIGN_OR_RETURN(const Topic* topic,
                                Choose(*bag_, types, name.empty() ? " " : name, "log.foot_topics"));
      feet.push_back(TopicSource({bag_, *topic}, ros::DecodeWrench, options_.warn));
    }
    log_.lanes.push_back({Sensor::kLegs, JoinForces(std::move(feet))});
    return absl::OkStatus();
  }

  absl::Status OpenLowState(const Topic& topic, const Robot& robot) {
    Names motors(topics_.motor_joints().begin(), topics_.motor_joints().end());
    Names force_feet(topics_.force_feet().begin(), topics_.force_feet().end());
    for (const std::string leg : {"FR", "FL", "RR", "RL"}) {
      if (topics_.force_feet().empty()) force_feet.push_back(leg + "_foot");
      if (topics_.motor_joints().empty())
        motors.insert(motors.end(),
                      {leg + "_hip_joint", leg + "_thigh_joint", leg + "_calf_joint"});
    }
    for (const std::string& joint : robot.joint_names) {
      if (std::ranges::count(motors, joint) > 0) continue;
      return BadInput(bag_->name, ", ", topic.name, ": which motor is '", joint,
                      "' is unknown. List the motors' joints in log.motor_joints.");
    }
    std::vector<size_t> slots;
    for (const std::string& foot : feet_) {
      if (const auto slot = std::ranges::find(force_feet, foot); slot != force_feet.end())
        slots.push_back(slot - force_feet.begin());
    }
    if (slots.size() == feet_.size() && !topic.type.starts_with("unitree_hg"))
      Add(Sensor::kLegs, topic, LowStateForcesDecoder(slots));
    Add(Sensor::kLegs, topic, LowStateJointsDecoder(motors));
    return absl::OkStatus();
  }

  void FindMountings(const Topic* lidar, const Topic* gps) {
    std::map<std::string, ros::Transform> by_child;
    for (const Topic* topic : OfType(*bag_, {"tf2_msgs/TFMessage"})) {
      if (!topic->name.ends_with("tf_static")) continue;
      Peek(*topic, 1000, [&](const RawMessage& raw) {
        for (const ros::Transform& transform : ros::DecodeTf(raw))
          by_child[transform.child] = transform;
      });
    }
    const auto to_root = [&](const std::string& frame) {
      ros::Transform path = {frame, frame};
      for (size_t depth = 0; depth < by_child.size() && by_child.contains(path.parent); ++depth) {
        const ros::Transform& up = by_child.at(path.parent);
        path = {up.parent, frame, up.parent_from_child * path.parent_from_child};
      }
      return path;
    };
    const std::string imu_frame =
        FrameOf(imu_).empty() ? log_.config.robot().imu_link() : FrameOf(imu_);
    const auto mounting = [&](const Topic* topic) -> std::optional<Pose> {
      const ros::Transform imu = to_root(imu_frame);
      const ros::Transform sensor = to_root(FrameOf(topic));
      if (imu_frame.empty() || imu.parent != sensor.parent) return std::nullopt;
      return imu.parent_from_child.Inverse() * sensor.parent_from_child;
    };
    if (gps != nullptr && log_.config.gps().position().empty()) {
      if (const std::optional<Pose> pose = mounting(gps))
        log_.config.mutable_gps()->mutable_position()->Assign(pose->position.begin(),
                                                              pose->position.end());
    }
    if (lidar == nullptr || imu_ == nullptr || HasLidarMounting(log_.config)) return;
    if (const std::optional<Pose> pose = mounting(lidar))
      return SetLidarMounting(*pose, log_.config);
    options_.warn(absl::StrCat(bag_->name,
                               ": /tf_static does not link the LiDAR to the IMU, so they are taken "
                               "to coincide. Set lidar.position and lidar.rotation."));
  }

  const std::shared_ptr<Bag> bag_;
  const LogOptions& options_;
  LogParts& log_;
  v1::LogConfig& topics_;
  const Topic* imu_ = nullptr;
  Names feet_;
};

}  // namespace

absl::Status OpenBag(const std::shared_ptr<Bag>& bag, const LogOptions& options, LogParts& log) {
  return BagOpener(bag, options, log).Open();
}

absl::StatusOr<std::unique_ptr<PoseSource>> OpenPoseTopic(const std::shared_ptr<Bag>& bag,
                                                          const std::string& topic,
                                                          const std::string& key,
                                                          const Warn& warn) {
  const Types types = {"nav_msgs/Odometry", "geometry_msgs/PoseStamped",
                       "geometry_msgs/PoseWithCovarianceStamped"};
  // A robot's own odometry looks just like a truth, so the topic is never guessed.
  if (topic.empty())
    return BadInput(bag->name, ": name the poses to use. Set ", key,
                    " to one of: ", List(OfType(*bag, types)), ".");
  SUREFOOT_ASSIGN_OR_RETURN(const Topic* chosen, Choose(*bag, types, topic, key));
  return PoseTopicSource({bag, *chosen}, warn);
}

}  // namespace surefoot
