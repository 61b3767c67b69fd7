#include "client/logs/ros/topic_plan.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/logs/ros/leg_topics.h"
#include "client/logs/ros/messages.h"
#include "client/logs/ros/passed_over.h"
#include "client/logs/ros/topic_extrinsics.h"
#include "core/base/sections.h"
#include "core/robot/guess.h"

namespace surefoot::ros {
namespace {

Names OdometryTypes() {
  return {"nav_msgs/Odometry", "geometry_msgs/PoseStamped",
          "geometry_msgs/PoseWithCovarianceStamped", "geometry_msgs/TransformStamped"};
}

Names PoseTypes() {
  Names types = OdometryTypes();
  types.emplace_back("geometry_msgs/PointStamped");
  return types;
}

bool NameHas(const TopicInfo* topic, const std::string& word) {
  return absl::StrContains(absl::AsciiStrToLower(topic->name), word);
}

// Leaves out the candidates that are `second_best`, unless they are all.
template <typename Predicate>
void Prefer(TopicList& candidates, Predicate second_best) {
  if (!std::ranges::all_of(candidates, second_best)) std::erase_if(candidates, second_best);
}

// Unitree's robots publish slower or processed copies beside these. Each list has the best first.
constexpr std::array kUsualStates = {"/lowstate"};
constexpr std::array kUsualClouds = {"/utlidar/cloud_livox_mid360", "/utlidar/cloud"};

void PreferUsual(TopicList& candidates, std::span<const char* const> usual) {
  for (const char* name : usual)
    Prefer(candidates, [&](const TopicInfo* topic) { return topic->name != name; });
}

// It repeats what the others say, more slowly.
bool IsHighState(const TopicInfo* topic) { return topic->type.ends_with("/HighState"); }

class Planner {
 public:
  Planner(const Catalogue& catalogue, const logs::LogOptions& options, v1::SessionConfig& config)
      : catalogue_(catalogue), options_(options), config_(config), topics_(*config.mutable_log()) {}

  absl::StatusOr<TopicPlan> Plan() && {
    SUREFOOT_RETURN_IF_ERROR(
        Pick(Sensor::kImu, ImuCandidates(), *topics_.mutable_imu_topic(), "log.imu_topic"));
    SUREFOOT_RETURN_IF_ERROR(PickLidars());
    SUREFOOT_RETURN_IF_ERROR(
        Pick(Sensor::kGps, GpsCandidates(), *topics_.mutable_gps_topic(), "log.gps_topic"));
    if (!topics_.odometry_topic().empty()) {
      SUREFOOT_RETURN_IF_ERROR(Pick(Sensor::kOdometry, catalogue_.OfType(OdometryTypes()),
                                    *topics_.mutable_odometry_topic(), "log.odometry_topic"));
    }
    if (!topics_.pose_topic().empty()) {
      SUREFOOT_RETURN_IF_ERROR(Pick(Sensor::kPose, catalogue_.OfType(PoseTypes()),
                                    *topics_.mutable_pose_topic(), "log.pose_topic"));
    }
    if (options_.wanted.legs) SUREFOOT_RETURN_IF_ERROR(Tolerate(FindLegs()));
    // A sensor's link may add to the joints that are needed.
    FindExtrinsics(catalogue_, chosen_, sent_, options_.warn, config_);
    if (const TopicInfo* joints = chosen_[Sensor::kLegs])
      SUREFOOT_RETURN_IF_ERROR(Tolerate(PlanLegs(catalogue_, *joints, sent_, config_, plan_)));
    AddLanes();
    return std::move(plan_);
  }

 private:
  TopicList ImuCandidates() const {
    TopicList imus = catalogue_.OfType({"sensor_msgs/Imu"}, Field::kGyro);
    if (!topics_.imu_topic().empty()) return imus;
    // The URDF has the robot's own IMU, and seldom the one inside a LiDAR or a camera.
    if (!catalogue_.OfType({}, Field::kGyro).empty()) {
      Prefer(imus, [](const TopicInfo* topic) {
        return std::ranges::any_of(std::array{"ouster", "/os_", "livox", "lidar", "camera"},
                                   [&](const char* word) { return NameHas(topic, word); });
      });
    }
    Prefer(imus, IsHighState);
    PreferUsual(imus, kUsualStates);
    return imus;
  }

  // A receiver's driver often publishes its own message beside the standard one.
  TopicList GpsCandidates() const {
    TopicList fixes = catalogue_.OfType({"sensor_msgs/NavSatFix"}, Field::kLatitude);
    if (topics_.gps_topic().empty())
      Prefer(fixes, [](const TopicInfo* topic) { return topic->Has(Field::kLatitude); });
    return fixes;
  }

  // A further LiDAR's topic is the one with its name in it, unless log.lidar_topics says otherwise.
  absl::Status PickLidars() {
    TopicList clouds = catalogue_.OfType({"sensor_msgs/PointCloud2", "/CustomMsg"});
    const int listed = topics_.lidar_topics_size();
    if (listed != 0 && listed != config_.lidars_size()) {
      return Tolerate(base::BadInput("log.lidar_topics: it has ", listed, " topics for the ",
                                     config_.lidars_size(),
                                     " of `lidars`. Give one for each, in order."));
    }
    for (int i = 0;
         options_.wanted.lidar && i < config_.lidars_size() && i + 1 < std::ssize(kLidars); ++i) {
      const std::string& lidar = config_.lidars(i).name();
      TopicList named = clouds;
      std::erase_if(named, [&](const TopicInfo* topic) { return !NameHas(topic, lidar); });
      if (listed == 0 && named.size() != 1) {
        SUREFOOT_RETURN_IF_ERROR(Tolerate(base::BadInput(
            catalogue_.name, ": which topic has the scans of the LiDAR '", lidar,
            "' is unclear. Set log.lidar_topics, in the order of `lidars`, from: ", NamesOf(clouds),
            ".")));
        continue;
      }
      std::string name = listed == 0 ? named[0]->name : topics_.lidar_topics(i);
      SUREFOOT_RETURN_IF_ERROR(Pick(kLidars[i + 1], clouds, name, "log.lidar_topics"));
      std::erase_if(clouds, [&](const TopicInfo* topic) { return topic->name == name; });
    }
    if (topics_.lidar_topic().empty()) {
      // A bag may have a bridge's outputs too.
      Prefer(clouds, [](const TopicInfo* topic) { return topic->name.starts_with("/surefoot/"); });
      PreferUsual(clouds, kUsualClouds);
    }
    return Pick(Sensor::kLidar, clouds, *topics_.mutable_lidar_topic(), "log.lidar_topic");
  }

  // Chooses the sensor's topic, and puts its whole name in `name`.
  absl::Status Pick(Sensor sensor, const TopicList& candidates, std::string& name,
                    const char* key) {
    if (!options_.wanted[sensor]) return absl::OkStatus();
    const absl::StatusOr<const TopicInfo*> choice = catalogue_.Choose(candidates, name, key);
    SUREFOOT_RETURN_IF_ERROR(Tolerate(choice.status()));
    const TopicInfo* topic =
        choice.value_or(candidates.empty() || catalogue_.live
                            ? nullptr
                            : std::ranges::max(candidates, {}, &TopicInfo::count));
    if (topic == nullptr) return absl::OkStatus();
    name = topic->name;
    if (topic->count > 0) {
      chosen_[sensor] = topic;
    } else {
      plan_.awaited.push_back(name);
    }
    return absl::OkStatus();
  }

  absl::Status Tolerate(const absl::Status& problem) const {
    if (problem.ok() || !catalogue_.live) return options_.Tolerate(problem);
    options_.warn(std::string(problem.message()));
    return absl::OkStatus();
  }

  absl::Status FindLegs() {
    v1::RobotConfig& config = *config_.mutable_robot();
    for (const TopicInfo* topic : catalogue_.OfType({"std_msgs/String"})) {
      if (!config.urdf().empty() || !topic->name.ends_with("robot_description")) continue;
      catalogue_.Peek(*topic, 1,
                      [&](const files::RawMessage& raw) { config.set_urdf(DecodeString(raw)); });
    }
    TopicList candidates = catalogue_.OfType({"sensor_msgs/JointState"}, Field::kPosition);
    if (topics_.joints_topic().empty()) {
      Prefer(candidates, IsHighState);
      PreferUsual(candidates, kUsualStates);
    }
    if (candidates.empty() && topics_.joints_topic().empty()) return absl::OkStatus();
    const robot::RobotGuess guess = robot::GuessRobot(config.urdf());
    const std::string imu_frame = catalogue_.FrameOf(chosen_[Sensor::kImu]);
    if (config.imu_link().empty() && std::ranges::count(guess.links, imu_frame) > 0)
      config.set_imu_link(imu_frame);
    if (options_.exploring || options_.guessing) logs::FillInGuesses(config);
    if (config.feet().empty() || config.urdf().empty()) {
      options_.warn(absl::StrCat(catalogue_.name, ": its joints are not used, because ",
                                 config.urdf().empty() ? "robot.urdf" : "robot.feet",
                                 " is not set. 'surefoot inspect' suggests settings."));
      return absl::OkStatus();
    }
    SUREFOOT_RETURN_IF_ERROR(logs::RobotOf(config_).status());
    SUREFOOT_RETURN_IF_ERROR(
        Pick(Sensor::kLegs, candidates, *topics_.mutable_joints_topic(), "log.joints_topic"));
    if (const TopicInfo* joints = chosen_[Sensor::kLegs]) {
      SUREFOOT_ASSIGN_OR_RETURN(sent_, JointsIn(catalogue_, *joints, config_));
    }
    return absl::OkStatus();
  }

  // All but the legs'.
  void AddLanes() {
    const auto add = [&](Sensor sensor, Decoder decode) {
      plan_.lanes.push_back({sensor, chosen_[sensor]->name, std::move(decode),
                             base::IsLidar(sensor) ? catalogue_.FrameOf(chosen_[sensor]) : ""});
    };
    if (const TopicInfo* gps = chosen_[Sensor::kGps]) add(Sensor::kGps, FixDecoder(gps->type));
    if (chosen_[Sensor::kOdometry] != nullptr) add(Sensor::kOdometry, DecodeOdometry);
    if (chosen_[Sensor::kPose] != nullptr) add(Sensor::kPose, DecodeAbsolutePose);
    for (int i = 0; i < std::ssize(kLidars); ++i) {
      if (const TopicInfo* cloud = chosen_[kLidars[i]])
        add(kLidars[i], ScanDecoder(cloud->type, i == 0 ? "" : config_.lidars(i - 1).name()));
    }
    if (const TopicInfo* imu = chosen_[Sensor::kImu]) add(Sensor::kImu, ImuDecoder(imu->type));
  }

  const Catalogue& catalogue_;
  const logs::LogOptions& options_;
  v1::SessionConfig& config_;
  v1::LogConfig& topics_;
  TopicPlan plan_;
  PerSensor<const TopicInfo*> chosen_;
  Names sent_;  // See JointsIn.
};

}  // namespace

absl::StatusOr<TopicPlan> PlanTopics(const Catalogue& catalogue, const logs::LogOptions& options,
                                     v1::SessionConfig& config) {
  const v1::SessionConfig given = config;
  SUREFOOT_ASSIGN_OR_RETURN(TopicPlan plan, Planner(catalogue, options, config).Plan());
  // A robot's bus is full of topics, and the bridge says what it lacks.
  if (!catalogue.live) WarnOfPassedOver(catalogue, plan, given, options);
  return plan;
}

absl::StatusOr<std::string> ChoosePoseTopic(const Catalogue& catalogue, const std::string& name,
                                            const std::string& key) {
  const TopicList candidates = catalogue.OfType(PoseTypes());
  if (name.empty())
    return base::BadInput(catalogue.name, ": name the poses to use. Set ", key,
                          " to one of: ", NamesOf(candidates), ".");
  SUREFOOT_ASSIGN_OR_RETURN(const TopicInfo* chosen, catalogue.Choose(candidates, name, key));
  return chosen->name;
}

}  // namespace surefoot::ros
