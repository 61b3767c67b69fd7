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

using Names = std::vector<std::string>;

// Each of these reads a standard message, or one whose type has a Layout.
Decoder ImuDecoder(const std::string& type);
Decoder FixDecoder(const std::string& type);
// Gives every joint that the message names, with its values as they come.
Decoder AllJointsDecoder(const std::string& type);

// `lidar` is the name of one of `lidars`, or empty for the first.
Decoder ScanDecoder(const std::string& type, std::string lidar);

// Keeps the newest value of each of `joints`, which several publishers may share between them, and
// gives a sample whenever all have been reported again. `sent` has their names in the messages.
Decoder NamedJointsDecoder(const std::string& type, Names sent, Names joints);

// For foot forces that come as efforts: of entries with the feet's names, or after the last name.
Decoder NamedEffortsDecoder(const std::string& type, Names feet);
Decoder SpareEffortsDecoder(const std::string& type, std::vector<size_t> slots);

// For contact flags that come with the feet's names.
Decoder FootStatesDecoder(Names feet);

// `slots` holds, for each joint or foot, its place among the message's motors or forces. If
// `last_motors` is not zero, places count within that many at the end.
Decoder MotorsDecoder(Names joints, std::vector<size_t> slots, size_t last_motors);
Decoder FootForcesDecoder(std::vector<size_t> slots);

}  // namespace surefoot::ros
