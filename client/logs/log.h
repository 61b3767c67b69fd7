// Opening a recording, whatever its format.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "client/logs/source.h"
#include "client/logs/table.h"
#include "client/logs/trajectory_file.h"
#include "surefoot/v1/config.pb.h"

namespace surefoot {

struct SensorSet {
  bool imu = true;
  bool legs = true;
  bool lidar = true;
  bool gps = true;
};

struct LogOptions {
  std::filesystem::path path;
  std::filesystem::path config_file;  // Empty for the log's own.
  std::vector<std::string> settings;  // KEY=VALUE
  SensorSet wanted;
  Warn warn = [](const std::string&) {};
};

struct Log {
  v1::SessionConfig config;
  SensorSet sensors = {false, false, false, false};  // Those that it has and that were wanted.
  std::unique_ptr<Source> measurements;
  std::unique_ptr<PoseSource> truth;  // Null if it has none.
};

absl::StatusOr<Log> OpenLog(const LogOptions& options);

}  // namespace surefoot
