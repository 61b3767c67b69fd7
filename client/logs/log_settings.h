// What is asked of a reader, and the settings that it may fill in.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "client/logs/table.h"
#include "core/robot/robot.h"
#include "surefoot/v1/config.pb.h"

namespace surefoot::logs {

struct SensorSet {
  // All but those of these names.
  static SensorSet Without(const std::vector<std::string>& names);

  bool imu = true;
  bool legs = true;
  bool lidar = true;
  bool gps = true;
  bool odometry = true;
};

struct LogOptions {
  std::filesystem::path path;
  std::filesystem::path config_file;  // Empty for the log's own.
  std::vector<std::string> settings;  // KEY=VALUE
  SensorSet wanted;
  Warn warn = [](const std::string&) {};

  // For a first look at a log: what is not configured is guessed, and what stands in the way of
  // one sensor is only a warning.
  bool exploring = false;
  bool guessing = false;  // Only the first of those.
  absl::Status Tolerate(const absl::Status& problem) const;
};

// For a section of the settings that has a position and a rotation.
template <typename Section>
void SetExtrinsics(const Pose& mounting, Section& section) {
  const Eigen::Vector4d rotation = Eigen::Quaterniond(mounting.rotation).normalized().coeffs();
  section.mutable_position()->Assign(mounting.position.begin(), mounting.position.end());
  section.mutable_rotation()->Assign(rotation.begin(), rotation.end());
}

bool HasLidarExtrinsics(const v1::SessionConfig& config);
void SetLidarExtrinsics(const Pose& body_from_lidar, v1::SessionConfig& config);

// Sets the feet and the IMU link from the URDF's names, where they are not set.
void FillInGuesses(v1::RobotConfig& robot);

// With all the joints that a session of these settings will need.
absl::StatusOr<robot::Robot> RobotOf(const v1::SessionConfig& settings);

}  // namespace surefoot::logs
