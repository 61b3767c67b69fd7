#pragma once

#include <map>
#include <string>
#include <vector>

#include "client/logs/ros/definition.h"
#include "files/container.h"

namespace surefoot::ros {

class Wire;

// What Unitree's LowState or HighState says, with motors and feet in its own order.
struct LowState {
  int64_t stamp_ns = 0;
  std::vector<double> gyroscope;
  std::vector<double> accelerometer;
  std::vector<double> position;
  std::vector<double> velocity;
  std::vector<double> effort;
  std::vector<double> foot_force;
  std::vector<double> tick;
};

// Recording times jitter and stall, and a robot's tick does not. So the tick, in milliseconds or
// microseconds, is laid on the recorder's clock at the start, and again only if the two part for
// good.
class TickClock {
 public:
  // A `tick` of zero means that there is none.
  int64_t StampOf(uint32_t tick, int64_t recorded_ns);

 private:
  uint32_t tick_ = 0;
  int64_t unit_ns_ = 0;
  int64_t recorded_ns_ = 0;
  int64_t stamp_ns_ = 0;
  int64_t together_ns_ = 0;  // When the two last agreed.
};

// LowState's layout differs from robot to robot, so it is read by the definition in the recording
// or, where there is none, by that of unitree_go or unitree_hg. Throws a std::exception for a
// damaged message.
class LowStateDecoder {
 public:
  LowState Decode(const files::RawMessage& raw);

 private:
  // A field of the definition, with all that its name and type mean looked up.
  struct Part {
    enum class Kind : uint8_t { kValue, kMessage, kHeader, kStamp, kUnknown };
    Kind kind = Kind::kUnknown;
    int count = 1;
    double (*read)(Wire&) = nullptr;
    std::vector<double> LowState::*destination = nullptr;
    size_t type = 0;
  };

  void Learn(const files::Channel& channel);
  void Walk(size_t type, int depth, Wire& wire, LowState& state);

  std::vector<std::vector<Part>> types_;  // The message's own is the first.
  int values_left_ = 0;
  TickClock clock_;
};

}  // namespace surefoot::ros
