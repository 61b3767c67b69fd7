#pragma once

#include <string>
#include <vector>

namespace surefoot::robot {

// What a URDF's names suggest, for a person to check. All empty if it cannot be parsed.
struct RobotGuess {
  std::vector<std::string> feet;
  std::string imu_link;
  std::vector<std::string> links;
  std::vector<std::string> moving_joints;
};
RobotGuess GuessRobot(const std::string& urdf);

}  // namespace surefoot::robot
