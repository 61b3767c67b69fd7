// Opening a recording, whatever its format.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "client/logs/log_settings.h"
#include "client/logs/source.h"
#include "client/logs/table.h"
#include "client/logs/trajectory_file.h"
#include "core/estimate.h"
#include "surefoot/v1/config.pb.h"

namespace surefoot::logs {

struct Log {
  v1::SessionConfig config;
  SensorSet sensors = SensorSet::None();  // Those that it has and that were wanted.
  std::unique_ptr<Source> measurements;
  std::unique_ptr<PoseSource> truth;  // Null if it has none.
  std::vector<std::string> contents;  // A bag's topics, a line each.
  std::filesystem::path urdf;         // Empty unless the settings name a file.
  std::filesystem::path map;          // The one that a recording was made in.
  std::filesystem::path config_file;  // Empty if none was read.
};

absl::StatusOr<Log> OpenLog(const LogOptions& options);

// What the reader of a format makes, given the configuration.
struct LogParts {
  struct Lane {
    Sensor sensor;
    std::unique_ptr<Source> source;
  };

  v1::SessionConfig config;
  // The IMU comes last, so that the estimate at a stamp has all else of that stamp in it.
  std::vector<Lane> lanes;
  std::unique_ptr<PoseSource> truth;
  std::vector<std::string> contents;
};

}  // namespace surefoot::logs
