#include "client/logs/log_settings.h"

#include "core/robot/guess.h"

namespace surefoot::logs {

SensorSet SensorSet::Without(const std::vector<std::string>& names) {
  const auto wanted = [&](const char* sensor) { return std::ranges::count(names, sensor) == 0; };
  return {wanted("imu"), wanted("legs"), wanted("lidar"), wanted("gps"), wanted("odometry")};
}

absl::Status LogOptions::Tolerate(const absl::Status& problem) const {
  if (problem.ok() || !exploring) return problem;
  warn(std::string(problem.message()));
  return absl::OkStatus();
}

bool HasLidarExtrinsics(const v1::SessionConfig& config) {
  return !config.lidar().position().empty() || !config.lidar().rotation().empty() ||
         !config.lidar().link().empty();
}

void SetLidarExtrinsics(const Pose& body_from_lidar, v1::SessionConfig& config) {
  SetExtrinsics(body_from_lidar, *config.mutable_lidar());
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
  return robot::Robot::WithExtrinsics(config);
}

}  // namespace surefoot::logs
