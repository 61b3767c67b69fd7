#include "client/calibrate/further_sensors.h"

#include "client/calibrate/pass.h"
#include "core/base/calibrated.h"
#include "core/base/sections.h"
#include "core/base/status.h"
#include "core/lie/so3.h"
#include "core/robot/robot.h"

namespace surefoot::calibrate {
namespace {

// A sample has the joints that lead to the feet and to the sensors, so they go with the settings.
absl::Status PickJoints(Config from, Config to, std::vector<Measurement>& legs) {
  SUREFOOT_ASSIGN_OR_RETURN(const robot::Robot had, robot::Robot::WithExtrinsics(from));
  SUREFOOT_ASSIGN_OR_RETURN(const robot::Robot needs, robot::Robot::WithExtrinsics(to));
  const auto pick = [&](JointValues& values) {
    if (values.empty()) return;
    JointValues picked;
    for (const std::string& name : needs.joint_names)
      picked.push_back(
          values.at(std::ranges::find(had.joint_names, name) - had.joint_names.begin()));
    values = picked;
  };
  for (Measurement& each : legs) {
    if (auto* sample = std::get_if<JointSample>(&each)) {
      for (JointValues* values : {&sample->position, &sample->velocity, &sample->effort})
        pick(*values);
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::pair<Walk, Config>> WithOnlyLidar(const Walk& walk, const Config& config,
                                                      Sensor lidar) {
  Walk own;
  for (const Sensor sensor : {Sensor::kImu, Sensor::kLegs})
    own.streams[sensor] = walk.streams[sensor];
  own.streams[Sensor::kLidar] = walk.streams[lidar];
  for (Measurement& scan : own.streams[Sensor::kLidar]) std::get<Scan>(scan).lidar = 0;

  Config alone = config;
  alone.lidar = base::LidarConfigOf(config, lidar);
  alone.lidar.name.clear();
  alone.lidars.clear();
  SUREFOOT_RETURN_IF_ERROR(PickJoints(config, alone, own.streams[Sensor::kLegs]));
  alone.calibration.fixed = {base::KeyOf(Calibrated::kLegsTimeOffset)};
  for (const std::string key : {".rotation", ".position", ".time_offset"}) {
    if (base::IsFixed(config, base::SectionOf(config, lidar) + key))
      alone.calibration.fixed.push_back("lidar" + key);
  }
  return std::pair(std::move(own), std::move(alone));
}

void TakeLidar(const Result& found, Sensor lidar, Result& result) {
  const std::string section = base::SectionOf(result.config, lidar);
  LidarConfig& config = base::LidarConfigOf(result.config, lidar);
  config.body_from_lidar = found.config.lidar.body_from_lidar;
  config.time_offset = found.config.lidar.time_offset;
  constexpr std::string_view kFirst = "lidar";
  for (const auto& [key, each] : found.found) {
    if (key.starts_with(kFirst)) result.found[section + key.substr(kFirst.size())] = each;
  }
  for (const Result::Misfit& misfit : found.misfits) {
    if (misfit.what == "LiDAR") result.misfits.push_back({section, misfit.before, misfit.after});
  }
  for (const std::string& note : found.notes) {
    if (note.starts_with(kFirst)) result.notes.push_back(section + note.substr(kFirst.size()));
  }
}

absl::Status CalibrateOdometry(const Walk& walk, Result& result) {
  Config& config = result.config;
  SUREFOOT_ASSIGN_OR_RETURN(const Pass pass, RunPass(walk, config, {.gps = false}, true));
  const Calibration& refined = pass.summary.calibration;
  const auto& rotation = refined[Calibrated::kOdometryRotation];
  const auto& scale = refined[Calibrated::kOdometryScale];
  const SensorCounts& counts = pass.summary.counts[Sensor::kOdometry];
  if (!rotation || !scale || counts.used < counts.rejected + counts.dropped) {
    result.notes.emplace_back(
        "odometry: its motion fits the robot's under no rotation and scale, so it is left as it "
        "was. Check odometry.time_offset.");
    return absl::OkStatus();
  }
  // A setting stands unless the walk shows it to be out by more than its own deviation.
  if (!base::IsFixed(config, Calibrated::kOdometryRotation)) {
    Matrix3& set = config.odometry.body_from_sensor.rotation;
    const Matrix3 found = Eigen::Quaterniond(rotation->value.data()).toRotationMatrix();
    const bool changed = lie::LogSo3(found * set.transpose()).norm() > rotation->std.norm();
    result.found["odometry.rotation"] = {{rotation->std.begin(), rotation->std.end()}, "", changed};
    if (changed) set = found;
  }
  if (!base::IsFixed(config, Calibrated::kOdometryScale)) {
    const bool changed = std::abs(scale->value[0] - config.odometry.scale) > scale->std.x();
    result.found["odometry.scale"] = {{scale->std.x() / scale->value[0]}, "", changed};
    if (changed) config.odometry.scale = scale->value[0];
  }
  return absl::OkStatus();
}

}  // namespace surefoot::calibrate
