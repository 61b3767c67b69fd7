#include "client/replay/replay.h"

#include <mutex>
#include <thread>

#include "client/logs/map_file.h"
#include "client/replay/event_list.h"
#include "client/replay/outputs.h"
#include "client/replay/truth_feed.h"
#include "proto/scores.h"

namespace surefoot::replay {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int kBatchMeasurements = 768;
constexpr size_t kMaxWarnings = 200;

// The time that has passed in a log, whose clock may jump.
class LogClock {
 public:
  Stamp Advance(Stamp stamp) {
    constexpr Stamp kLongestStep = std::chrono::seconds(5);
    if (stamp == logs::kNoStamp) return elapsed_;
    const Stamp step = stamp - newest_.value_or(stamp);
    if (step > Stamp() && step < kLongestStep) elapsed_ += step;
    if (step >= Stamp() || step < -kLongestStep) newest_ = stamp;
    return elapsed_;
  }

  Stamp elapsed() const { return elapsed_; }

 private:
  std::optional<Stamp> newest_;
  Stamp elapsed_{};
};

absl::Status SendAll(const ReplayOptions& options, logs::Source& source, TruthFeed& truth,
                     Stream& stream, LogClock& clock) {
  const Clock::time_point start = Clock::now();
  v1::StreamRequest batch;
  const auto flush = [&] {
    if (!options.progress(source.progress())) return absl::CancelledError("interrupted.");
    if (options.observer != nullptr) {
      for (const v1::Measurement& measurement : batch.measurements())
        options.observer->Sent(measurement);
    }
    return stream.SendAndWait(std::exchange(batch, {}));
  };
  if (options.initial_pose) *batch.add_measurements()->mutable_set_pose() = *options.initial_pose;
  for (v1::Measurement measurement;;) {
    SUREFOOT_ASSIGN_OR_RETURN(const bool more, source.Next(measurement));
    if (!more) {
      truth.End(batch);
      return flush();
    }
    const Clock::time_point due = start + clock.Advance(Stamp(measurement.stamp_ns()));
    if ((options.realtime || options.live) && due > Clock::now()) {
      SUREFOOT_RETURN_IF_ERROR(flush());
      std::this_thread::sleep_until(due);
    }
    const bool large = measurement.has_scan() || measurement.has_set_map();
    v1::Measurement& added = *batch.add_measurements();
    added.Swap(&measurement);
    truth.After(added, batch);
    if (large || batch.measurements_size() >= kBatchMeasurements) SUREFOOT_RETURN_IF_ERROR(flush());
  }
}

// Asks for the best path that this kind of session can give.
absl::Status AskForHindsight(bool live, logs::Log& log) {
  v1::EstimatorConfig& estimator = *log.config.mutable_estimator();
  if (live && estimator.type() == v1::EstimatorConfig::FILTER) {
    return base::BadInput(
        "--smoothed: a live session cannot smooth a whole log. Leave out --live, or add "
        "--estimator smoother for the states of its window.");
  }
  if (estimator.smoothed() == v1::EstimatorConfig::NONE)
    estimator.set_smoothed(live ? v1::EstimatorConfig::LAGGED : v1::EstimatorConfig::WHOLE_LOG);
  // Loops are found by building a map. With GPS, or in a given map, the path does not drift.
  const bool has_map = !log.map.empty() || !log.config.map().name().empty();
  if (estimator.smoothed() == v1::EstimatorConfig::WHOLE_LOG && log.sensors.lidar &&
      !log.sensors.gps && !log.sensors.pose && !has_map && !log.config.map().build()) {
    log.config.mutable_map()->set_build(true);
    log.config.mutable_map()->set_correct_world(false);
  }
  return absl::OkStatus();
}

absl::Status AskForOutputs(const ReplayOptions& options, logs::Log& log) {
  const OutputPaths& paths = options.outputs;
  if (paths.writes_bag() && !log.config.output().has_clouds())
    log.config.mutable_output()->set_clouds(log.sensors.lidar);
  if (!paths.terrain.empty()) {
    if (!log.sensors.lidar && !log.sensors.legs)
      return base::BadInput(
          "--terrain: there are neither scans nor legs to make it of. Leave it out.");
    v1::TerrainConfig& terrain = *log.config.mutable_terrain();
    if (!terrain.enabled()) terrain.set_rate(0);
    terrain.set_enabled(true);
  }
  if (!options.in_map.empty()) {
    if (!log.sensors.lidar)
      return base::BadInput("--in-map: there are no scans to find the robot by. Leave it out.");
    log.map = options.in_map;
  }
  if (!paths.saved_map.empty()) {
    if (!log.sensors.lidar)
      return base::BadInput("--save-map: there are no scans to make a map of. Leave it out.");
    log.config.mutable_map()->set_build(true);
    // The other two files then come from the map.
    return absl::OkStatus();
  }
  if (!paths.map.empty()) {
    if (!log.sensors.lidar)
      return base::BadInput("--map: there are no scans to make a map of. Leave it out.");
    log.config.mutable_lidar()->set_send_points(true);
  }
  return paths.smoothed.empty() ? absl::OkStatus() : AskForHindsight(options.live, log);
}

absl::Status Run(const Client& client, const std::string& id, const ReplayOptions& options,
                 logs::Source& source, TruthFeed& truth, Outputs& outputs, ReplayResult& result) {
  absl::Status written;
  EventList events;
  const auto take = [&](const v1::StreamResponse& response) {
    for (const std::string& warning : response.warnings()) options.log.warn(warning);
    for (const v1::Estimate& estimate : response.estimates()) events.Add(estimate.events());
    if (written.ok()) written = outputs.Add(response);
  };
  const auto stream =
      client.OpenStream(id, {.on_response = take, .poses_only = outputs.needs_only_poses()});
  LogClock clock;
  SUREFOOT_RETURN_IF_ERROR(SendAll(options, source, truth, *stream, clock));
  SUREFOOT_ASSIGN_OR_RETURN(result.summary, stream->Finish());
  SUREFOOT_RETURN_IF_ERROR(written);
  events.Add(result.summary.events());
  result.events = events.events();
  if (!options.outputs.saved_map.empty() ||
      (outputs.closes() && result.summary.map().health().loops() > 0)) {
    SUREFOOT_ASSIGN_OR_RETURN(const std::string map, client.DownloadMapOf(id));
    SUREFOOT_RETURN_IF_ERROR(outputs.AddMap(map, options.log.warn));
  }
  SUREFOOT_ASSIGN_OR_RETURN(result.poses, outputs.Commit(options.log.warn));
  result.trusted_share = outputs.trusted_share();
  result.log_seconds = Seconds(clock.elapsed());
  if (!truth.usable()) return absl::OkStatus();
  if (const absl::StatusOr<v1::Scores> scores = client.GetScores(id); scores.ok()) {
    result.scores = proto::FromProto(*scores);
  } else {
    options.log.warn(absl::StrCat("not scored: ", scores.status().message()));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<ReplayResult> Replay(const Client& client, ReplayOptions options) {
  const Clock::time_point start = Clock::now();
  ReplayResult result;
  std::mutex warning_mutex;
  options.log.warn = [&, show = options.log.warn](const std::string& warning) {
    const std::lock_guard lock(warning_mutex);
    if (result.warnings.size() == kMaxWarnings) return;
    result.warnings.push_back(warning);
    show(warning);
  };
  SUREFOOT_ASSIGN_OR_RETURN(logs::Log log, logs::OpenLog(options.log));
  SUREFOOT_RETURN_IF_ERROR(options.check(log));
  SUREFOOT_RETURN_IF_ERROR(AskForOutputs(options, log));
  std::string map;
  if (!log.map.empty()) {
    SUREFOOT_ASSIGN_OR_RETURN(map, logs::ReadMapFile(log.map));
    log.config.mutable_map()->set_name(log.map.filename());
  }
  if (options.observer != nullptr) options.observer->Begin(log);
  SUREFOOT_ASSIGN_OR_RETURN(const auto outputs,
                            Outputs::Create(options.outputs, log, options.observer));
  TruthFeed truth(log, options.log.warn);

  const v1::SessionMode mode = options.live ? v1::SESSION_MODE_LIVE : v1::SESSION_MODE_REPLAY;
  SUREFOOT_ASSIGN_OR_RETURN(const v1::Session session,
                            map.empty() ? client.CreateSession(log.config, mode)
                                        : client.CreateSessionIn(map, log.config, mode));
  const absl::Status status =
      Run(client, session.id(), options, *log.measurements, truth, *outputs, result);
  if (!absl::IsUnavailable(status)) client.DeleteSession(session.id()).IgnoreError();
  SUREFOOT_RETURN_IF_ERROR(status);

  result.wall_seconds = Seconds(Clock::now() - start);
  return result;
}

}  // namespace surefoot::replay
