// Keeps a session going for whatever the robot publishes.
#include <unistd.h>

#include <iostream>
#include <set>
#include <thread>

#include "absl/strings/str_join.h"
#include "client/bridge/diagnose.h"
#include "client/bridge/relay.h"
#include "client/bridge/topics.h"
#include "client/library/measurements.h"
#include "client/logs/config_file.h"
#include "client/logs/map_file.h"
#include "client/logs/ros/messages.h"
#include "client/program/connection.h"
#include "client/program/terminal.h"
#include "files/file.h"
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

void Say(const std::string& text) {
  std::cerr << "surefoot-bridge: " + program::Printable(text) + "\n";
}

// What a session would be made with.
std::string Essence(v1::SessionConfig config) {
  config.clear_log();
  return logs::ToYaml(config);
}

class Bridge {
 public:
  Bridge(const Options& options, const Client& client, Bus& bus, Outputs outputs,
         v1::SessionConfig config, std::string map, logs::SensorSet wanted)
      : options_(options),
        client_(client),
        outputs_(std::move(outputs)),
        map_(std::move(map)),
        needs_imu_(wanted.imu) {
    topics_.emplace(bus, std::move(config), wanted, options.pose_topic,
                    [this](const files::RawMessage& message) {
                      message.channel->topic == options_.pose_topic ? TakePose(message)
                                                                    : relay_.Take(message);
                    });
  }

  ~Bridge() {
    topics_.reset();
    EndSession();
  }

  absl::Status SaveMap() {
    if (options_.save_map.empty()) return absl::OkStatus();
    if (stream_ == nullptr)
      return absl::FailedPreconditionError(
          "--save-map: no session is running, so there is no map.");
    relay_.Stop();
    // Its last job straightens the map, but one without that is still worth keeping.
    stream_->Finish().IgnoreError();
    SUREFOOT_ASSIGN_OR_RETURN(const std::string bytes, client_.DownloadMapOf(id_));
    return files::WriteWhole(std::filesystem::absolute(options_.save_map), bytes);
  }

  void Poll() {
    const std::chrono::nanoseconds now = server::SteadyNow();
    if (topics_->Poll()) Replan(now);
    if (stream_ != nullptr && !stream_->status().ok()) {
      Complain(stream_->status(), now);
      EndSession();
    }
    const bool outdated = stream_ == nullptr || essence_ != running_;
    if (outdated && Startable() && now > settled_at_) Complain(StartSession(), now);
    if (std::optional<v1::PoseSetting> pose = stream_ != nullptr ? TakenPose() : std::nullopt) {
      const absl::Status status = client_.SetPose(id_, *pose);
      Say(status.ok() ? "the pose was set."
                      : absl::StrCat(options_.pose_topic, ": ", status.message()));
    }
    Report(now);
  }

 private:
  void Replan(std::chrono::nanoseconds now) {
    planned_at_ = now;
    if (std::string essence = Essence(topics_->config());
        essence != essence_ || !std::exchange(was_startable_, Startable())) {
      essence_ = std::move(essence);
      settled_at_ = std::max(settled_at_, now + kSettling);
    }
    if (stream_ != nullptr && essence_ == running_) relay_.Extend(topics_->plan());
    for (const std::string& line : topics_->Found()) SayOnce("found " + line);
  }

  bool Startable() const {
    const std::vector<ros::TopicPlan::Lane>& lanes = topics_->plan().lanes;
    return !lanes.empty() && (!needs_imu_ || lanes.back().sensor == Sensor::kImu);
  }

  absl::Status StartSession() {
    EndSession();
    // A session of that name is this bridge's, from before it was restarted.
    if (!options_.session.empty()) client_.DeleteSession(options_.session).IgnoreError();
    const v1::SessionConfig& config = topics_->config();
    SUREFOOT_ASSIGN_OR_RETURN(
        const v1::Session session,
        map_.empty()
            ? client_.CreateSession(config, v1::SESSION_MODE_LIVE, options_.session)
            : client_.CreateSessionIn(map_, config, v1::SESSION_MODE_LIVE, options_.session));
    id_ = session.id();
    if (last_ != nullptr) SUREFOOT_RETURN_IF_ERROR(client_.SetPose(id_, CarryOn(*last_)));
    const std::string base = logs::RobotOf(config).value_or(robot::Robot()).base.foot;
    outputs_.SetBaseFrame(base.empty() ? "base_link" : base);
    stream_ = client_.OpenStream(id_, {.on_response = [this](const v1::StreamResponse& response) {
                                   for (const v1::Estimate& estimate : response.estimates())
                                     outputs_.Publish(estimate);
                                   for (const std::string& warning : response.warnings())
                                     Say(warning);
                                 }});
    relay_.Start(topics_->plan(), stream_.get());
    running_ = essence_;
    trouble_.clear();
    Say(absl::StrCat("session ", id_, " has started",
                     config.robot().feet().empty() ? "" : ", with the feet ",
                     absl::StrJoin(config.robot().feet(), ", "),
                     config.robot().imu_link().empty() ? "" : " and the IMU at ",
                     config.robot().imu_link(), "."));
    return absl::OkStatus();
  }

  void EndSession() {
    relay_.Stop();
    if (stream_ != nullptr && stream_->Latest() != nullptr) last_ = stream_->Latest();
    stream_.reset();
    if (!id_.empty()) client_.DeleteSession(std::exchange(id_, "")).IgnoreError();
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
    own.level = stream_ == nullptr ? Diagnosis::kError
                : problems.empty() ? Diagnosis::kOk
                                   : Diagnosis::kWarn;
    own.message = problems.empty() ? "ok" : program::Printable(absl::StrJoin(problems, " "));
    own.values = {{"malformed messages", absl::StrCat(malformed)},
                  {"session", id_},
                  {"topics", program::Printable(absl::StrJoin(topics_->Found(), "; "))}};
    std::vector<Diagnosis> all = Diagnose(stream_.get());
    all.push_back(std::move(own));
    outputs_.Publish(
        all, std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count());
  }

  const Options& options_;
  const Client& client_;
  Outputs outputs_;
  const std::string map_;  // The bytes of --in-map.
  const bool needs_imu_;
  Relay relay_;
  std::mutex pose_mutex_;
  std::optional<v1::PoseSetting> pose_;
  std::optional<Topics> topics_;

  std::string essence_;
  bool was_startable_ = false;
  std::chrono::nanoseconds planned_at_{};
  std::chrono::nanoseconds settled_at_{};

  std::string id_;
  std::string running_;  // The essence of the session.
  std::unique_ptr<Stream> stream_;
  std::shared_ptr<const v1::Estimate> last_;  // Of the sessions before.

  std::string trouble_;
  std::set<std::string> said_;
  std::chrono::nanoseconds reported_at_{};
};

// What is wrong with the file itself is told at once. The URDF may still come from the robot.
absl::StatusOr<v1::SessionConfig> ReadSettings(const Options& options) {
  v1::SessionConfig config;
  if (!options.config.empty())
    SUREFOOT_RETURN_IF_ERROR(logs::ReadConfigFile(options.config, config));
  for (const std::string& setting : options.settings)
    SUREFOOT_RETURN_IF_ERROR(logs::ApplySetting(setting, config));
  if (!options.save_map.empty()) config.mutable_map()->set_build(true);
  v1::SessionConfig trial = config;
  if (config.robot().urdf().empty()) {
    trial.mutable_lidar()->clear_link();
    trial.mutable_gps()->clear_link();
    trial.mutable_odometry()->clear_link();
  } else {
    SUREFOOT_RETURN_IF_ERROR(logs::RobotOf(config).status());
  }
  SUREFOOT_ASSIGN_OR_RETURN(const Config checked, convert::FromProto(trial));
  SUREFOOT_RETURN_IF_ERROR(Validate(checked));
  return config;
}

}  // namespace

absl::Status Run(const Options& options) {
  SUREFOOT_ASSIGN_OR_RETURN(v1::SessionConfig config, ReadSettings(options));
  if (const std::string& own = options.output.odom_topic;
      config.log().odometry_topic() == own || config.log().odometry_topic() == own.substr(1))
    return base::BadInput("log.odometry_topic: ", own,
                          " is the bridge's own output. Name another program's.");
  SUREFOOT_ASSIGN_OR_RETURN(
      std::string map, options.in_map.empty() ? std::string() : logs::ReadMapFile(options.in_map));
  if (!options.save_map.empty() &&
      access(std::filesystem::absolute(options.save_map).parent_path().c_str(), W_OK) != 0)
    return base::BadInput("--save-map ", options.save_map,
                          ": its folder cannot be written. Give another.");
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
  return bridge.SaveMap();
}

}  // namespace surefoot::bridge
