#pragma once

#include <optional>

#include "core/stamp.h"

namespace surefoot::replay {

// Estimates keep the stamps that were sent, and a clock may step. This carries them on from where
// they were if they go back, or leap ahead by more than any pause in a log.
class SteadyTime {
 public:
  // Of the next estimate.
  Stamp Advance(Stamp stamp) {
    constexpr Stamp kLongestPause = std::chrono::hours(1);
    if (last_) {
      const Stamp step = stamp - *last_;
      if (step > Stamp() && step < kLongestPause) {
        period_ = std::min<Stamp>(step, std::chrono::milliseconds(10));
      } else {
        shift_ += period_ - step;
      }
    }
    last_ = stamp;
    return Of(stamp);
  }

  // Of another stamp from about the time of the last estimate.
  Stamp Of(Stamp stamp) const { return stamp + shift_; }

 private:
  std::optional<Stamp> last_;
  Stamp period_{1};
  Stamp shift_{};
};

}  // namespace surefoot::replay
