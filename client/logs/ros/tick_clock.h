#pragma once

#include <cstdint>

namespace surefoot::ros {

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

}  // namespace surefoot::ros
