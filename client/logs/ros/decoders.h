// From a topic's messages to measurements, for bags and the bridge alike.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "files/container.h"
#include "surefoot/v1/measurements.pb.h"

namespace surefoot::ros {

// May throw for a damaged message, or leave the measurement empty for one that is of no use.
using Decoder = std::function<void(const files::RawMessage&, v1::Measurement&)>;

// Also stamps the messages of a driver that does not.
class TopicDecoder {
 public:
  explicit TopicDecoder(Decoder decode) : decode_(std::move(decode)) {}

  // Returns whether the message gave a measurement.
  bool operator()(const files::RawMessage& raw, v1::Measurement& measurement);

 private:
  Decoder decode_;
  uint64_t unstamped_ = 0;
};

// Keeps the newest value of each of `joints`, which several publishers may share between them, and
// gives a sample whenever all have been reported again.
Decoder JointStateDecoder(std::vector<std::string> joints);

// `slots` holds, for each joint or foot, its place among the message's motors or forces.
Decoder LowStateImuDecoder();
Decoder LowStateJointsDecoder(std::vector<std::string> joints, std::vector<size_t> slots);
Decoder LowStateForcesDecoder(std::vector<size_t> slots);

// The joints of the motors of each of Unitree's robots, as far as legs and waists go.
std::vector<std::vector<std::string>> UnitreeMotors(const std::string& urdf);

}  // namespace surefoot::ros
