#include "client/logs/ros/tick_clock.h"

#include <algorithm>
#include <utility>

namespace surefoot::ros {
namespace {

using std::chrono_literals::operator""ms;
using std::chrono_literals::operator""us;

// No robot's state comes as seldom as this many milliseconds, nor as often as so many µs.
constexpr int64_t kStepInMicroseconds = 200;

// A tick has started over if it goes back by more than the first, or leaps this far ahead.
constexpr Stamp kMostOutOfOrder = 100ms;
constexpr Stamp kLeastLeap = 1000ms;

// Longer than a recorder stalls.
constexpr Stamp kDelayWindow = 5000ms;
// The slew is one part in so many at most. Crystals are up to 300 ppm apart, and the estimate does
// not feel 500 ppm in its time steps.
constexpr int64_t kStepsPerSlew = 2000;
// Clocks that are further apart have not drifted: one is a simulator's, or has been set.
constexpr Stamp kMostDrift = 1000ms;

}  // namespace

int64_t TickClock::StampOf(uint32_t tick, int64_t recorded_ns) {
  const Stamp recorded(recorded_ns);
  const bool counts = tick != 0 && tick_ != 0;
  const int64_t ticks = static_cast<int32_t>(tick - std::exchange(tick_, tick));
  const Stamp recorded_step = recorded - std::exchange(recorded_, recorded);
  if (counts && ticks > 0 && unit_ == Stamp())
    unit_ = ticks >= kStepInMicroseconds && recorded_step < ticks * 250us ? 1us : 1ms;
  const Stamp step = ticks * unit_;
  if (!counts || unit_ == Stamp()) {
    stamp_ = recorded;
    least_delay_ = {Stamp()};
  } else if (step < -kMostOutOfOrder || step > std::max(recorded_step, Stamp()) + kLeastLeap) {
    stamp_ += std::max<Stamp>(recorded_step, unit_);
  } else {
    stamp_ += step;
    if (step > Stamp()) Slew(step, recorded);
  }
  stamp_ = std::clamp(stamp_, Stamp(), kMaxStamp);
  return stamp_.count();
}

// A message is never early, so the least delay shows the clocks' offset without the link's jitter.
void TickClock::Slew(Stamp step, Stamp recorded) {
  if ((window_ += step) > kDelayWindow) {
    window_ = {};
    least_delay_ = {std::nullopt, least_delay_[0]};
  }
  const Stamp delay = std::min(recorded - stamp_, least_delay_[0].value_or(Stamp::max()));
  least_delay_[0] = delay;
  const Stamp offset = std::min(delay, least_delay_[1].value_or(delay));
  if (std::chrono::abs(offset) > kMostDrift) return;
  const Stamp slew = std::clamp(offset, -step / kStepsPerSlew, step / kStepsPerSlew);
  stamp_ += slew;
  for (std::optional<Stamp>& least : least_delay_) {
    if (least) *least -= slew;
  }
}

}  // namespace surefoot::ros
