// Which joint each motor is, in the messages that do not say.
#pragma once

#include <string>
#include <vector>

#include "client/logs/ros/layouts.h"
#include "core/robot/robot.h"

namespace surefoot::ros {

// The URDF's joints in the order of the motors, as far as that is known. Some may be ones
// that this model lacks. With
// Layout::legs_come_last they are those of the last motors.
std::vector<std::string> MotorOrder(const Layout& layout, const robot::Robot& robot,
                                    const std::string& urdf);

}  // namespace surefoot::ros
