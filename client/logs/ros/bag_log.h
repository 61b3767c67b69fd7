// A ROS recording as a log: which topics to read, and what it says of the robot.
#pragma once

#include "client/logs/log.h"
#include "client/logs/ros/bag.h"

namespace surefoot::ros {

// Adds the bag's sensors and truth to `log`, and fills in what its configuration leaves open.
absl::Status OpenBag(const std::shared_ptr<Bag>& bag, const logs::LogOptions& options,
                     logs::LogParts& log);

// The poses of one topic. `key` is the option that names it, for messages.
absl::StatusOr<std::unique_ptr<logs::PoseSource>> OpenPoseTopic(const std::shared_ptr<Bag>& bag,
                                                                const std::string& topic,
                                                                const std::string& key,
                                                                const logs::Warn& warn);

}  // namespace surefoot::ros
