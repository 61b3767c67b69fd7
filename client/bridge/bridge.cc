// Keeps a session going for whatever the robot publishes.

#include <iostream>
#include <set>
#include <thread>

#include "absl/strings/str_join.h"
#include "client/bridge/diagnostics.h"
#include "client/bridge/grid_publisher.h"
#include "client/bridge/settings.h"

#include "client/bridge/relay.h"
#include "client/bridge/robot_session.h"
#include "client/bridge/say.h"
#include "client/bridge/topics.h"

#include "client/logs/map_file.h"

#include "client/logs/ros/messages.h"
#include "client/program/connection.h"
#include "client/program/terminal.h"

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

constexpr const char* kClockTopic = "/clock";

class Bridge {
 public:
  Bridge(const Options& options, const Client& client, Bus& bus, const Publishers& publishers,
         v1::SessionConfig config, std::string map, logs::SensorSet wanted)
      : options_(options),
        client_(client),
        publishers_(publishers),
        needs_imu_(wanted.imu),
        session_(options, client, std::move(map)) {
    topics_.emplace(
        bus, ros_clock_, std::move(config), wanted,
        std::vector<ros::TopicInfo>{{options.pose_topic, "geometry_msgs/PoseWithCovarianceStamped"},
                                    {options.output.tf_topic, ros::kTfType.name},
                                    {kClockTopic, "rosgraph_msgs/Clock"}},
        [this](const files::RawMessage& message) { Take(message); });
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
    if (!topics_->IsOffered(kClockTopic)) ros_clock_.StopSimulating();
    relay_.NameMotors(!topics_->IsOffered(options_.output.joints_topic));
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
      // ROS's heights are above the floor.
      v1::Vector3& position = *pose->mutable_pose()->mutable_position();
      if (const auto latest = stream()->Latest())
        position.set_z(position.z() + latest->floor().world_z());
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
    SUREFOOT_RETURN_IF_ERROR(frames_.SetRobot(config));
    grid_.Follow(session_.id());
    session_.OpenStream({.on_response = [this](const v1::StreamResponse& response) {
      outputs_.Publish(response);
      diagnostics_.Follow(response);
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
  void Take(const files::RawMessage& message) try {
    const files::Channel& channel = *message.channel;
    if (channel.topic == options_.pose_topic) {
      TakePose(message);
    } else if (channel.topic == kClockTopic) {
      ros_clock_.Simulate(ros::DecodeClock(message));
    } else if (channel.type == ros::kTfType.name) {
      frames_.NoteOthers(ros::DecodeTf(message), channel.topic != options_.output.tf_topic);
    } else {
      relay_.Take(message);
    }
  } catch (const std::exception& error) {
    relay_.CountDamage(message.channel->topic, error.what());
  }

  void TakePose(const files::RawMessage& message) {
    v1::Measurement sent;
    ros::DecodeOdometry(message, sent);
    if (const std::string frame = ros::DecodeFrame(message);
        !frame.empty() && frame != options_.output.map_frame)
      return Say(absl::StrCat(options_.pose_topic, ": the pose is in '", frame,
                              "', so it was left out. Make '", options_.output.map_frame,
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
  }

  std::optional<v1::PoseSetting> TakenPose() {
    const std::lock_guard lock(pose_mutex_);
    return std::exchange(pose_, std::nullopt);
  }

  void SayOnce(const std::string& text) {
    if (said_.insert(text).second) Say(text);
  }

  // What two programs both publish.
  std::vector<std::string> Conflicts() {
    std::vector<std::string> conflicts = topics_->SecondPublishers();
    for (std::string& conflict : frames_.Conflicts()) conflicts.push_back(std::move(conflict));
    const OutputOptions& out = options_.output;
    const bool has_grid =
        !out.without_map && (!options_.in_map.empty() || topics_->config().map().build());
    if (topics_->IsOffered(out.odom_topic))
      conflicts.push_back(out.odom_topic +
                          " has a second publisher. Stop the other bridge, or give --odom-topic.");
    if (has_grid && topics_->IsOffered(out.map_topic))
      conflicts.push_back(out.map_topic +
                          " has a second publisher. Stop that map server, or give --map-topic.");
    return conflicts;
  }

  void Report(std::chrono::nanoseconds now) {
    std::vector<std::string> problems = topics_->missing();
    if (now > planned_at_ + kMissingFor) {
      for (const std::string& problem : problems) SayOnce(problem);
    }
    for (const std::string& conflict : Conflicts()) SayOnce(problems.emplace_back(conflict));
    uint64_t malformed = 0;
    for (const auto& [topic, damage] : relay_.damage()) {
      SayOnce(absl::StrCat(topic, ": a message is malformed (", damage.first,
                           "). Such messages are counted and left out; check its publisher."));
      malformed += damage.count;
    }
    if (!trouble_.empty()) problems.insert(problems.begin(), trouble_);
    if (std::string trouble = session_.map_trouble(); !trouble.empty())
      problems.push_back(std::move(trouble));
    diagnostics_.Poll(
        stream(), relay_.HearsTheRobot(),
        {.level = stream() == nullptr ? ros::Diagnosis::kError
                  : problems.empty()  ? ros::Diagnosis::kOk
                                      : ros::Diagnosis::kWarn,
         .name = "bridge",
         .message = problems.empty() ? "ok" : program::Printable(absl::StrJoin(problems, " ")),
         .values = {{"malformed messages", absl::StrCat(malformed)},
                    {"session", stream() != nullptr ? session_.id() : ""},
                    {"topics", program::Printable(absl::StrJoin(topics_->Found(), "; "))}}});
  }

  const Options& options_;
  const Client& client_;
  const Publishers publishers_;
  const bool needs_imu_;
  RosClock ros_clock_;
  ClockMap clock_map_;
  FrameTree frames_{options_.output};
  Outputs outputs_{options_.output, publishers_, frames_, clock_map_};
  Diagnostics diagnostics_{publishers_.diagnostics, options_.output.diagnostics_rate, ros_clock_};
  GridPublisher grid_{client_, publishers_.map, options_.output.map_frame, ros_clock_};
  Relay relay_{clock_map_, frames_, outputs_};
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
};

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
                            Bus::Open(options.interfaces, options.domain));
  SUREFOOT_ASSIGN_OR_RETURN(const Publishers publishers, Publishers::Open(*bus, options.output));
  program::CatchInterrupts();
  std::cout << "listening on " << absl::StrJoin(options.interfaces, ", ") << ", in domain "
            << options.domain << std::endl;
  Bridge bridge(options, connection.client, *bus, publishers, std::move(config), std::move(map),
                logs::SensorSet::Without(options.without));
  for (; !program::Interrupted(); std::this_thread::sleep_for(kPoll)) bridge.Poll();
  return bridge.Stop();
}

}  // namespace surefoot::bridge
