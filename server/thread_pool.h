#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace surefoot {

// Runs tasks first come, first served. A session has one scan here at a time, so scans are in order
// within a session and take turns between sessions. Thread safe.
class ThreadPool {
 public:
  // A task is told how long it waited.
  using Task = std::function<void(std::chrono::nanoseconds waited)>;

  // The threads are nicer than the others, so that one which holds an IMU sample goes first.
  explicit ThreadPool(int threads);
  ~ThreadPool() { Stop(); }

  void Submit(Task task);

  // Waits for the tasks that are running, and discards the others.
  void Stop();

  size_t waiting() const;

 private:
  struct Entry {
    Task task;
    std::chrono::steady_clock::time_point submitted;
  };

  void Work();

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Entry> queue_;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace surefoot
