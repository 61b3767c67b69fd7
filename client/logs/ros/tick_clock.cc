#include "client/logs/ros/tick_clock.h"

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace surefoot::ros {

int64_t TickClock::StampOf(uint32_t tick, int64_t recorded_ns) {
  constexpr int64_t kMostApartNs = 200'000'000;
  constexpr int64_t kLongestStallNs = 5'000'000'000;
  // No robot's state comes as seldom as this many milliseconds, nor as often as so many µs.
  constexpr int64_t kStepInMicroseconds = 200;
  const bool counts = tick != 0 && tick_ != 0;
  const int64_t step = static_cast<int32_t>(tick - std::exchange(tick_, tick));
  const int64_t recorded_step = recorded_ns - std::exchange(recorded_ns_, recorded_ns);
  if (counts && step > 0 && unit_ns_ == 0)
    unit_ns_ =
        step >= kStepInMicroseconds && 4 * recorded_step < step * 1'000'000 ? 1'000 : 1'000'000;
  stamp_ns_ += step * unit_ns_;
  if (std::abs(stamp_ns_ - recorded_ns) < kMostApartNs) together_ns_ = recorded_ns;
  // A recorder that stalls catches up again. A tick that stops, or starts over, does not.
  const bool leaps = std::abs(step * unit_ns_) > std::abs(recorded_step) + 5 * kMostApartNs;
  if (!counts || unit_ns_ == 0 || leaps ||
      std::abs(recorded_ns - together_ns_) >
          kLongestStallNs + std::min(std::abs(recorded_step), kLongestStallNs))
    stamp_ns_ = together_ns_ = recorded_ns;
  return stamp_ns_;
}

}  // namespace surefoot::ros
