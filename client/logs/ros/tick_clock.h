#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "core/stamp.h"

namespace surefoot::ros {

// Stamps for messages that have only a tick, in milliseconds or microseconds.
//
// Times of arrival jitter and stall, and a tick does not. So the tick is laid on the receiver's
// clock at the start, and is slewed towards it as the two drift apart. It is never stepped: the IMU
// must be integrated over the robot's own time, also when that is a slow simulator's.
class TickClock {
 public:
  // A `tick` of zero means that there is none.
  int64_t StampOf(uint32_t tick, int64_t recorded_ns);

 private:
  void Slew(Stamp step, Stamp recorded);

  uint32_t tick_ = 0;
  Stamp unit_{};
  Stamp recorded_{};
  Stamp stamp_{};
  // The least of arrival less stamp, in this window of time and in the one before.
  std::array<std::optional<Stamp>, 2> least_delay_;
  Stamp window_{};  // How long this one has lasted.
};

}  // namespace surefoot::ros
