#include "client/library/watchdog.h"

#include <algorithm>

namespace surefoot::library {

Watchdog::Watchdog(const Endpoint& endpoint, const std::string& id, grpc::ClientContext& context)
    : thread_([&, this] { Watch(endpoint, id, context); }) {}

Watchdog::~Watchdog() {
  {
    const std::lock_guard lock(mutex_);
    ended_ = true;
  }
  changed_.notify_one();
  thread_.join();
}

void Watchdog::Watch(const Endpoint& endpoint, const std::string& id,
                     grpc::ClientContext& context) {
  using Clock = std::chrono::steady_clock;
  const std::chrono::milliseconds patience = std::max(endpoint.patience, Endpoint::kLeastPatience);
  for (Clock::time_point last_sign = Clock::now(); !Wait();) {
    const bool answers = endpoint.Answers(id, Clock::now() + Endpoint::kLeastPatience);
    if (progressed_.exchange(false) || answers) last_sign = Clock::now();
    if (Clock::now() - last_sign < patience) continue;
    gave_up_ = true;
    return context.TryCancel();
  }
}

bool Watchdog::Wait() {
  std::unique_lock lock(mutex_);
  return changed_.wait_for(lock, Endpoint::kQuiet, [this] { return ended_; });
}

}  // namespace surefoot::library
