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

namespace surefoot {

// Damaged messages are left out, with one warning.
std::unique_ptr<Source> TopicSource(Bag::Cursor cursor, Decoder decode, Warn warn);
std::unique_ptr<PoseSource> PoseTopicSource(Bag::Cursor cursor, Warn warn);

// Joins sources of one force each. A sample goes out whenever every foot has reported again.
std::unique_ptr<Source> JoinForces(std::vector<std::unique_ptr<Source>> feet);

}  // namespace surefoot
