// A bag's topics as sources of measurements and poses.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "client/logs/ros/bag.h"
#include "client/logs/source.h"
#include "client/logs/trajectory_file.h"

namespace surefoot {

// May throw for a damaged message, or leave the measurement empty for one that is of no use.
using Decoder = std::function<void(const RawMessage&, v1::Measurement&)>;

// Damaged messages are left out, with one warning.
std::unique_ptr<Source> TopicSource(Bag::Cursor cursor, Decoder decode, Warn warn);
std::unique_ptr<PoseSource> PoseTopicSource(Bag::Cursor cursor, Warn warn);

// Joins sources of one force each. A sample goes out whenever every foot has reported again.
std::unique_ptr<Source> JoinForces(std::vector<std::unique_ptr<Source>> feet);

// Keeps the newest value of each of `joints`, which several publishers may share between them, and
// gives a sample whenever all have been reported again.
Decoder JointStateDecoder(std::vector<std::string> joints);

Decoder LowStateImuDecoder();
Decoder LowStateJointsDecoder(std::vector<std::string> motor_names);

// `slots` holds, for each foot, its place among the message's forces.
Decoder LowStateForcesDecoder(std::vector<size_t> slots);

}  // namespace surefoot
