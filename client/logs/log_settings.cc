#include "client/logs/log_settings.h"

#include "core/base/sections.h"
#include "core/robot/guess.h"

namespace surefoot::logs {
namespace {

// `from` is the place in a pair of the names that are given.
std::vector<std::string> Translate(std::vector<std::string> names, const v1::LogConfig& config,
                                   int from) {
  const auto& pairs = config.joint_names();
  for (std::string& name : names) {
    int i = 0;
    while (i + 1 < pairs.size() && pairs[i + from] != name) i += 2;
    if (i + 1 < pairs.size()) name = pairs[i + 1 - from];
  }
  return names;
}

}  // namespace

SensorSet SensorSet::Without(const std::vector<std::string>& names) {
  const auto wanted = [&](const char* sensor) { return std::ranges::count(names, sensor) == 0; };
  return {wanted("imu"), wanted("legs"),     wanted("lidar"),
          wanted("gps"), wanted("odometry"), wanted("pose")};
}

bool& SensorSet::operator[](Sensor sensor) {
  if (base::IsLidar(sensor)) return lidar;
  return *PerSensor<bool*>{{&imu, &legs, &lidar, &gps, &odometry, &pose}}[sensor];
}

absl::Status LogOptions::Tolerate(const absl::Status& problem) const {
  if (problem.ok() || !exploring) return problem;
  warn(std::string(problem.message()));
  return absl::OkStatus();
}

double TimeOffsetOf(const v1::SessionConfig& config, Sensor sensor) {
  PerSensor<double> offsets = {{0, config.legs().time_offset(), config.lidar().time_offset(),
                                config.gps().time_offset(), config.odometry().time_offset(),
                                config.pose().time_offset()}};
  for (int i = 0; i < config.lidars_size() && i + 1 < std::ssize(kLidars); ++i)
    offsets[kLidars[i + 1]] = config.lidars(i).time_offset();
  return offsets[sensor];
}

std::vector<std::string> NamesInLog(std::vector<std::string> in_urdf, const v1::LogConfig& config) {
  return Translate(std::move(in_urdf), config, 1);
}

std::vector<std::string> NamesInUrdf(std::vector<std::string> in_log, const v1::LogConfig& config) {
  return Translate(std::move(in_log), config, 0);
}

void FillInGuesses(v1::RobotConfig& robot) {
  const robot::RobotGuess guess = robot::GuessRobot(robot.urdf());
  if (robot.feet().empty()) robot.mutable_feet()->Assign(guess.feet.begin(), guess.feet.end());
  if (robot.imu_link().empty()) robot.set_imu_link(guess.imu_link);
}

absl::StatusOr<robot::Robot> RobotOf(const v1::SessionConfig& settings) {
  const v1::RobotConfig& robot = settings.robot();
  Config config = {{robot.urdf(),
                    robot.imu_link(),
                    {robot.feet().begin(), robot.feet().end()},
                    std::nullopt,
                    robot.base_link()}};
  config.lidar.link = settings.lidar().link();
  config.gps.link = settings.gps().link();
  config.odometry.link = settings.odometry().link();
  config.pose.link = settings.pose().link();
  for (const v1::LidarConfig& lidar : settings.lidars())
    config.lidars.push_back({.link = lidar.link(), .name = lidar.name()});
  return robot::Robot::WithExtrinsics(config);
}

}  // namespace surefoot::logs
