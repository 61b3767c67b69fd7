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

  static SensorSet None() { return {false, false, false, false, false, false}; }

  // All LiDARs share one flag.
  bool& operator[](Sensor sensor);
  bool operator[](Sensor sensor) const { return SensorSet(*this)[sensor]; }

  bool imu = true;
  bool legs = true;
  bool lidar = true;
  bool gps = true;
  bool odometry = true;
  bool pose = true;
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

// These two are for a sensor's section of the settings. An antenna's has no rotation.
template <typename Section>
void SetExtrinsics(const Pose& mounting, Section& section) {
  section.mutable_position()->Assign(mounting.position.begin(), mounting.position.end());
  if constexpr (requires { section.rotation(); }) {
    const Eigen::Vector4d rotation = Eigen::Quaterniond(mounting.rotation).normalized().coeffs();
    section.mutable_rotation()->Assign(rotation.begin(), rotation.end());
  }
}

template <typename Section>
bool HasExtrinsics(const Section& section) {
  if constexpr (requires { section.rotation(); }) {
    if (!section.rotation().empty()) return true;
  }
  return !section.position().empty() || !section.link().empty();
}

// What the settings add to the sensor's stamps, in seconds.
double TimeOffsetOf(const v1::SessionConfig& config, Sensor sensor);

// Joints' and feet's names, translated by log.joint_names. The others stay as they are.
std::vector<std::string> NamesInLog(std::vector<std::string> in_urdf, const v1::LogConfig& config);
std::vector<std::string> NamesInUrdf(std::vector<std::string> in_log, const v1::LogConfig& config);

// Sets the feet and the IMU link from the URDF's names, where they are not set.
void FillInGuesses(v1::RobotConfig& robot);

// With all the joints that a session of these settings will need.
absl::StatusOr<robot::Robot> RobotOf(const v1::SessionConfig& settings);

}  // namespace surefoot::logs
