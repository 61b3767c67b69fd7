// A ROS recording as a log: which topics to read, and what it says of the robot.
#pragma once

#include "client/logs/log.h"
#include "client/logs/ros/bag.h"

namespace surefoot {

// Adds the bag's sensors and truth to `log`, and fills in what its configuration leaves open.
absl::Status OpenBag(const std::shared_ptr<Bag>& bag, const LogOptions& options, LogParts& log);

// The poses of one topic. `key` is the option that names it, for messages.
absl::StatusOr<std::unique_ptr<PoseSource>> OpenPoseTopic(const std::shared_ptr<Bag>& bag,
                                                          const std::string& topic,
                                                          const std::string& key, const Warn& warn);

}  // namespace surefoot
