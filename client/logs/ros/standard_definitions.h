#pragma once

#include <string>

namespace surefoot::ros {

// The definition of a standard message that encoders.h writes, followed by those of all the types
// in it, as a bag holds them. `type` is as in "nav_msgs/Odometry".
std::string StandardDefinition(const std::string& type);

}  // namespace surefoot::ros
