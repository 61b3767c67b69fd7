// Keeps a session going for whatever the robot publishes.
#include <unistd.h>

#include <iostream>
#include <set>
#include <thread>

#include "absl/strings/str_join.h"
#include "client/bridge/diagnose.h"
#include "client/bridge/relay.h"
#include "client/bridge/robot_session.h"
#include "client/bridge/say.h"
#include "client/bridge/topics.h"
#include "client/logs/config_file.h"
#include "client/logs/map_file.h"
#include "client/logs/output_check.h"
#include "client/logs/ros/messages.h"
#include "client/program/connection.h"
#include "client/program/terminal.h"
#include "files/draft.h"
#include "server/convert/config.h"
#include "server/scheduling.h"

namespace surefoot::bridge {
namespace {

using std::chrono_literals::operator""ms;

constexpr auto kPoll = 20ms;

// Topics turn up one by one. A session starts when the settings have stood this long, and what is
// missing is told when it has been so for longer.
constexpr auto kSettling = 300ms;
constexpr auto kMissingFor = 1500ms;
constexpr auto kRetry = 1000ms;

class Bridge {
 public:
  Bridge(const Options& options, const Client& client, Bus& bus, Outputs outputs,
         v1::SessionConfig config, std::string map, logs::SensorSet wanted)
      : options_(options),
        client_(client),
        outputs_(std::move(outputs)),
        needs_imu_(wanted.imu),
        session_(options, client, std::move(map)) {
    topics_.emplace(bus, std::move(config), wanted, options.pose_topic,
                    [this](const files::RawMessage& message) {
                      message.channel->topic == options_.pose_topic ? TakePose(message)
                                                                    : relay_.Take(message);
                    });
  }

  ~Bridge() {
    topics_.reset();
    relay_.Stop();
  }

  absl::Status Stop() {
    relay_.Stop();
    return session_.Stop();
  }

  void Poll() {
    const std::chrono::nanoseconds now = server::SteadyNow();
    if (topics_->Poll()) Replan(now);
    if (stream() != nullptr && !stream()->status().ok()) {
      Complain(stream()->status(), now);
      relay_.Stop();
      session_.DropStream();
    }
    if (session_.GivesUpItsMap()) running_settings_.clear();
    // While the server is away, a stream keeps what it lacks, and so is not replaced.
    const bool outdated =
        stream() == nullptr || (wanted_settings_ != running_settings_ && stream()->connected());
    if (outdated && Startable() && now > settled_at_) Complain(StartSession(), now);
    if (std::optional<v1::PoseSetting> pose = stream() != nullptr ? TakenPose() : std::nullopt) {
      const absl::Status status = client_.SetPose(session_.id(), *pose);
      Say(status.ok() ? "the pose was set."
                      : absl::StrCat(options_.pose_topic, ": ", status.message()));
    }
    Report(now);
  }

 private:
  Stream* stream() const { return session_.stream(); }

  void Replan(std::chrono::nanoseconds now) {
    planned_at_ = now;
    if (std::string settings = SettingsOf(topics_->config());
        settings != wanted_settings_ || !std::exchange(was_startable_, Startable())) {
      wanted_settings_ = std::move(settings);
      settled_at_ = std::max(settled_at_, now + kSettling);
    }
    if (stream() != nullptr && wanted_settings_ == running_settings_)
      relay_.Extend(topics_->plan());
    for (const std::string& line : topics_->Found()) SayOnce("found " + line);
  }

  bool Startable() const {
    const std::vector<ros::TopicPlan::Lane>& lanes = topics_->plan().lanes;
    return !lanes.empty() && (!needs_imu_ || lanes.back().sensor == Sensor::kImu);
  }

  absl::Status StartSession() {
    relay_.Stop();
    const v1::SessionConfig& config = topics_->config();
    SUREFOOT_RETURN_IF_ERROR(session_.Prepare(config));
    const std::string base = logs::RobotOf(config).value_or(robot::Robot()).base.foot;
    outputs_.SetBaseFrame(base.empty() ? "base_link" : base);
    session_.OpenStream({.on_response = [this](const v1::StreamResponse& response) {
      for (const v1::Estimate& estimate : response.estimates()) outputs_.Publish(estimate);
      for (const std::string& warning : response.warnings()) Say(warning);
    }});
    relay_.Start(topics_->plan(), stream());
    running_settings_ = wanted_settings_;
    trouble_.clear();
    Say(absl::StrCat("session ", session_.id(), " has started",
                     config.robot().feet().empty() ? "" : ", with the feet ",
                     absl::StrJoin(config.robot().feet(), ", "),
                     config.robot().imu_link().empty() ? "" : " and the IMU at ",
                     config.robot().imu_link(), "."));
    return absl::OkStatus();
  }

  void Complain(const absl::Status& status, std::chrono::nanoseconds now) {
    if (status.ok()) return;
    settled_at_ = now + kRetry;
    if (const std::string text(status.message()); std::exchange(trouble_, text) != text) Say(text);
  }

  // On a thread of the bus.
  void TakePose(const files::RawMessage& message) try {
    v1::Measurement sent;
    ros::DecodeOdometry(message, sent);
    if (const std::string frame = ros::DecodeFrame(message);
        !frame.empty() && frame != outputs_.map_frame())
      return Say(absl::StrCat(options_.pose_topic, ": the pose is in '", frame,
                              "', so it was left out. Make '", outputs_.map_frame(),
                              "' RViz's fixed frame."));
    const v1::Odometry& given = sent.odometry();
    v1::PoseSetting setting;
    *setting.mutable_pose() = given.pose();
    // RViz's poses lie on its ground plane.
    setting.set_keep_height(given.pose().position().z() == 0);
    setting.set_position_std(std::sqrt(std::max({given.covariance(0), given.covariance(7), 0.})));
    setting.set_heading_std(std::sqrt(std::max(given.covariance(35), 0.)));
    const std::lock_guard lock(pose_mutex_);
    pose_ = std::move(setting);
  } catch (const std::exception& error) {
    relay_.CountDamage(message.channel->topic, error.what());
  }

  std::optional<v1::PoseSetting> TakenPose() {
    const std::lock_guard lock(pose_mutex_);
    return std::exchange(pose_, std::nullopt);
  }

  void SayOnce(const std::string& text) {
    if (said_.insert(text).second) Say(text);
  }

  void Report(std::chrono::nanoseconds now) {
    std::vector<std::string> problems = topics_->missing();
    if (now > planned_at_ + kMissingFor) {
      for (const std::string& problem : problems) SayOnce(problem);
    }
    Diagnosis own = {.name = "bridge"};
    uint64_t malformed = 0;
    for (const auto& [topic, damage] : relay_.damage()) {
      SayOnce(absl::StrCat(topic, ": a message is malformed (", damage.first,
                           "). Such messages are counted and left out; check its publisher."));
      malformed += damage.count;
    }
    const double rate = options_.output.diagnostics_rate;
    if (rate == 0 || Seconds(now - reported_at_) < 1 / rate) return;
    reported_at_ = now;
    if (!trouble_.empty()) problems.insert(problems.begin(), trouble_);
    if (std::string trouble = session_.map_trouble(); !trouble.empty())
      problems.push_back(std::move(trouble));
    own.level = stream() == nullptr ? Diagnosis::kError
                : problems.empty()  ? Diagnosis::kOk
                                    : Diagnosis::kWarn;
    own.message = problems.empty() ? "ok" : program::Printable(absl::StrJoin(problems, " "));
    own.values = {{"malformed messages", absl::StrCat(malformed)},
                  {"session", stream() != nullptr ? session_.id() : ""},
                  {"topics", program::Printable(absl::StrJoin(topics_->Found(), "; "))}};
    std::vector<Diagnosis> all = Diagnose(stream());
    all.push_back(std::move(own));
    outputs_.Publish(
        all, std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count());
  }

  const Options& options_;
  const Client& client_;
  Outputs outputs_;
  const bool needs_imu_;
  Relay relay_;
  std::mutex pose_mutex_;
  std::optional<v1::PoseSetting> pose_;
  std::optional<Topics> topics_;

  std::string wanted_settings_;  // The settings that the topics call for.
  bool was_startable_ = false;
  std::chrono::nanoseconds planned_at_{};
  std::chrono::nanoseconds settled_at_{};

  RobotSession session_;
  std::string running_settings_;  // Those of the session. Empty if it must be replaced anyway.

  std::string trouble_;
  std::set<std::string> said_;
  std::chrono::nanoseconds reported_at_{};
};

// What is wrong with the file itself is told at once. The URDF may still come from the robot.
absl::StatusOr<v1::SessionConfig> ReadSettings(const Options& options,
                                               std::filesystem::path& urdf) {
  v1::SessionConfig config;
  if (!options.config.empty())
    SUREFOOT_RETURN_IF_ERROR(logs::ReadConfigFile(options.config, config, &urdf));
  for (const std::string& setting : options.settings)
    SUREFOOT_RETURN_IF_ERROR(logs::ApplySetting(setting, config, &urdf));
  if (!options.save_map.empty()) config.mutable_map()->set_build(true);
  v1::SessionConfig trial = config;
  if (config.robot().urdf().empty()) {
    trial.mutable_lidar()->clear_link();
    trial.mutable_gps()->clear_link();
    trial.mutable_odometry()->clear_link();
    trial.mutable_pose()->clear_link();
    for (v1::LidarConfig& lidar : *trial.mutable_lidars()) lidar.clear_link();
  } else {
    SUREFOOT_RETURN_IF_ERROR(logs::RobotOf(config).status());
  }
  SUREFOOT_ASSIGN_OR_RETURN(const Config checked, convert::FromProto(trial));
  SUREFOOT_RETURN_IF_ERROR(Validate(checked));
  return config;
}

// A full disk passes, since it may have room later and must not keep the robot waiting.
absl::Status CheckSavedMap(const Options& options, const std::filesystem::path& urdf) {
  if (options.save_map.empty()) return absl::OkStatus();
  logs::InputPaths inputs = {{logs::kConfigurationRole, options.config},
                             {"robot.urdf", urdf},
                             {"--in-map", options.in_map}};
  logs::AddInputs(options.server, inputs);
  SUREFOOT_RETURN_IF_ERROR(logs::CheckOutputs(
      inputs,
      {{.flag = "--save-map", .path = options.save_map, .is_map = true, .updates = "--in-map"}}));
  const std::filesystem::path file = files::FollowLinks(options.save_map);
  std::error_code error;
  if (std::filesystem::is_other(file, error))
    return base::BadInput("--save-map ", options.save_map,
                          ": it is written again and again, so it cannot be a pipe or a device. "
                          "Give a file.");
  if (!std::filesystem::is_directory(file.parent_path(), error) || !file.has_filename() ||
      access(file.parent_path().c_str(), W_OK) != 0)
    return base::BadInput("--save-map ", options.save_map,
                          ": its folder cannot be written. Give another.");
  files::RemoveAbandonedDrafts(file.parent_path());
  return absl::OkStatus();
}

}  // namespace

absl::Status Run(const Options& options) {
  std::filesystem::path urdf;
  SUREFOOT_ASSIGN_OR_RETURN(v1::SessionConfig config, ReadSettings(options, urdf));
  if (const std::string& own = options.output.odom_topic;
      config.log().odometry_topic() == own || config.log().odometry_topic() == own.substr(1))
    return base::BadInput("log.odometry_topic: ", own,
                          " is the bridge's own output. Name another program's.");
  SUREFOOT_ASSIGN_OR_RETURN(
      std::string map, options.in_map.empty() ? std::string() : logs::ReadMapFile(options.in_map));
  SUREFOOT_RETURN_IF_ERROR(CheckSavedMap(options, urdf));
  SUREFOOT_ASSIGN_OR_RETURN(const program::Connection connection,
                            program::Connection::Open(options.server));
  SUREFOOT_ASSIGN_OR_RETURN(const std::unique_ptr<Bus> bus,
                            Bus::Open(options.interface, options.domain));
  SUREFOOT_ASSIGN_OR_RETURN(Outputs outputs, Outputs::Open(*bus, options.output));
  program::CatchInterrupts();
  std::cout << "listening on " << options.interface << ", in domain " << options.domain
            << std::endl;
  Bridge bridge(options, connection.client, *bus, std::move(outputs), std::move(config),
                std::move(map), logs::SensorSet::Without(options.without));
  for (; !program::Interrupted(); std::this_thread::sleep_for(kPoll)) bridge.Poll();
  return bridge.Stop();
}

}  // namespace surefoot::bridge
