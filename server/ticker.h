#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>

#include "server/scheduling.h"

namespace surefoot::server {

// A thread that calls a function now and then.
class Ticker {
 public:
  ~Ticker() { Stop(); }

  void Start(std::chrono::milliseconds period, std::function<void()> tick) {
    thread_ = std::thread([this, period, tick = std::move(tick)] {
      SetPriority(Priority::kScans);
      while (Wait(period)) tick();
    });
  }

  // Brings the next call forward. Thread safe.
  void Hurry() { Set(hurried_); }

  void Stop() {
    Set(stopping_);
    if (thread_.joinable()) thread_.join();
  }

 private:
  void Set(bool& flag) {
    const std::lock_guard lock(mutex_);
    if (!std::exchange(flag, true)) changed_.notify_one();
  }

  bool Wait(std::chrono::milliseconds period) {
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, period, [this] { return hurried_ || stopping_; });
    hurried_ = false;
    return !stopping_;
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  bool hurried_ = false;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace surefoot::server
