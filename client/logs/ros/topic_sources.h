// A bag's topics as sources of measurements and poses.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "client/logs/ros/bag.h"
#include "client/logs/ros/decoders.h"
#include "client/logs/source.h"
#include "client/logs/trajectory_file.h"

namespace surefoot::ros {

// Damaged messages are left out, with one warning.
std::unique_ptr<logs::Source> TopicSource(Bag::Cursor cursor, Decoder decode, logs::Warn warn);
std::unique_ptr<logs::PoseSource> PoseTopicSource(Bag::Cursor cursor, logs::Warn warn);

// Joins sources of one force each. A sample goes out whenever every foot has reported again.
std::unique_ptr<logs::Source> JoinForces(std::vector<std::unique_ptr<logs::Source>> feet);

}  // namespace surefoot::ros
