#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>
#include <utility>

namespace surefoot::bridge {

// Two publishers on a sensor's topic, such as a robot and a simulator, would be mixed into
// nonsense. So one is followed for as long as it goes on, and another takes over only when it has
// stopped.
class SolePublisher {
 public:
  using Clock = std::chrono::steady_clock;

  // Whether a message of this publisher is to be used.
  bool Admits(uint64_t publisher, Clock::time_point now) {
    if (publisher == followed_) {
      period_ = now - heard_at_;
      if (const std::optional<uint64_t> other = std::exchange(refused_, std::nullopt))
        rival_ = {*other, now};
    } else if (followed_ &&
               now - heard_at_ < std::clamp<Clock::duration>(kPeriodsToStop * period_,
                                                             kLeastSilence, kRivalLasts)) {
      refused_ = publisher;
      return false;
    } else {
      refused_.reset();
    }
    followed_ = publisher;
    heard_at_ = now;
    return true;
  }

  // The publisher that is followed, and one whose messages have lately come between its own.
  std::optional<std::pair<uint64_t, uint64_t>> Rivals(Clock::time_point now) const {
    if (!followed_ || !rival_ || now > rival_->second + kRivalLasts) return std::nullopt;
    return std::pair(*followed_, rival_->first);
  }

 private:
  static constexpr int kPeriodsToStop = 3;
  static constexpr std::chrono::milliseconds kLeastSilence{250};
  static constexpr std::chrono::seconds kRivalLasts{3};

  std::optional<uint64_t> followed_;
  Clock::time_point heard_at_;
  Clock::duration period_ = std::chrono::seconds(1);
  std::optional<uint64_t> refused_;  // Since the last message that was used.
  std::optional<std::pair<uint64_t, Clock::time_point>> rival_;
};

}  // namespace surefoot::bridge
