// Internal.
#pragma once

#include <chrono>
#include <deque>
#include <memory>
#include <optional>

#include "surefoot/v1/service.pb.h"

namespace surefoot::library {

// What a stream remembers of its robot: when its samples were sent, its joints' names, and its
// newest estimate. Not thread safe.
class RobotMemory {
 public:
  using Clock = std::chrono::steady_clock;

  // Returns whether the measurement can wait for the next that yields an estimate.
  bool Note(const v1::Measurement& measurement, Clock::time_point now);

  void SetOutputPeriod(int64_t period_ns) { period_ns_ = period_ns; }

  // Leaves the one before in `estimate`, to be freed outside any lock.
  void SetLatest(std::shared_ptr<const v1::Estimate>& estimate, Clock::time_point now);
  const std::shared_ptr<const v1::Estimate>& latest() const { return latest_; }
  std::optional<std::chrono::nanoseconds> Age(Clock::time_point now) const;

  // Fills in the names and the pose. `lost_input` is whether something that came after the newest
  // estimate cannot be sent again.
  void Describe(bool lost_input, v1::Revival& revival) const;

 private:
  struct Sent {
    int64_t stamp_ns = 0;
    Clock::time_point at;
  };

  int64_t period_ns_ = 0;
  Sent last_imu_;
  std::deque<Sent> unanswered_;
  google::protobuf::RepeatedPtrField<std::string> joint_names_;
  std::shared_ptr<const v1::Estimate> latest_;
  Clock::time_point latest_sent_;
};

}  // namespace surefoot::library
