#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace surefoot {

// The threads that register scans. A session has one task here at a time, so first come, first
// served is in order within a session and takes turns between sessions. Thread safe.
class IcpPool {
 public:
  // A task is told how long it waited.
  using Task = std::function<void(std::chrono::nanoseconds waited)>;

  explicit IcpPool(int threads);

  // Waits for the tasks that are running, and discards the others.
  ~IcpPool();

  void Submit(Task task);

 private:
  struct Entry {
    Task task;
    std::chrono::steady_clock::time_point submitted;
  };

  void Work();

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Entry> queue_;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace surefoot
