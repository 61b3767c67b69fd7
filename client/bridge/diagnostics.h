#pragma once

#include <chrono>
#include <mutex>
#include <optional>

#include "client/bridge/bus.h"
#include "client/bridge/clocks.h"
#include "client/library/stream.h"

namespace surefoot::bridge {

// Publishes the state of the estimate, of each sensor and of the bridge: at a rate, and at once
// whenever the estimate's validity changes. Thread safe.
class Diagnostics {
 public:
  Diagnostics(Bus::Publisher publisher, double rate_hz, const RosClock& clock)
      : publisher_(publisher), rate_hz_(rate_hz), clock_(clock) {}

  void Follow(const v1::StreamResponse& response);

  // Call it often. `stream` is null while there is no session.
  void Poll(const Stream* stream, bool robot_is_heard, ros::Diagnosis of_bridge);

 private:
  // Under the lock.
  void Publish(const v1::Estimate* estimate);

  const Bus::Publisher publisher_;
  const double rate_hz_;
  const RosClock& clock_;

  std::mutex mutex_;
  std::optional<v1::Estimate> latest_;
  std::string why_stale_;  // Empty while estimates come.
  double age_s_ = 0;
  uint64_t dropped_ = 0;
  ros::Diagnosis of_bridge_ = {.name = "bridge"};
  std::array<bool, 4> valid_{};  // As it was last published.
  std::chrono::steady_clock::time_point published_at_;
};

}  // namespace surefoot::bridge
