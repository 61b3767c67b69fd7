#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "client/library/client.h"
#include "client/logs/log.h"
#include "client/replay/observer.h"
#include "core/evaluation/scores.h"

namespace surefoot::replay {

// Each may be empty.
struct OutputPaths {
  std::filesystem::path trajectory;
  std::filesystem::path states;
  std::filesystem::path smoothed;
  std::filesystem::path map;
  std::filesystem::path odom;
  bool of_base = false;  // The files' poses. Scores and the report stay the IMU's, as the truth is.
  std::filesystem::path saved_map;
  std::filesystem::path terrain;
  std::filesystem::path responses;

  bool writes_bag() const {
    return absl::EqualsIgnoreCase(trajectory.extension().string(), ".mcap");
  }
};

struct ReplayOptions {
  logs::LogOptions log;  // Its `warn` also gets the session's warnings, one at a time.
  OutputPaths outputs;
  std::filesystem::path in_map;
  std::optional<v1::PoseSetting> initial_pose;
  bool realtime = false;
  bool live = false;  // Implies realtime.
  ReplayObserver* observer = nullptr;

  // Told the share that is done. Returning false stops the replay.
  std::function<bool(double)> progress = [](double) { return true; };

  // Asked once the log is open, and before anything is written. An error stops the replay.
  std::function<absl::Status(const logs::Log&)> check = [](const logs::Log&) {
    return absl::OkStatus();
  };
};

struct ReplayResult {
  v1::Summary summary;
  std::vector<std::string> warnings;  // The readers' and the session's.
  std::vector<v1::Event> events;
  uint64_t poses = 0;
  double trusted_share = 0;
  double log_seconds = 0;
  double wall_seconds = 0;
  std::optional<evaluation::Scores> scores;
};

// Streams a log and its truth through a new session, which it deletes afterwards.
absl::StatusOr<ReplayResult> Replay(const Client& client, ReplayOptions options);

}  // namespace surefoot::replay
