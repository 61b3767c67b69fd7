#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "server/scheduling.h"

namespace surefoot::server {

// Shares its threads' time equally between the owners that have work, and runs each one's tasks
// first come, first served. Thread safe.
class ThreadPool {
 public:
  // A task is told how long it waited.
  using Task = std::function<void(std::chrono::nanoseconds waited)>;

  // One owner has `share` of the threads at most.
  ThreadPool(int threads, int share, Priority priority = Priority::kScans);
  explicit ThreadPool(int threads) : ThreadPool(threads, threads) {}
  ~ThreadPool() { Stop(); }

  void Submit(const std::string& owner, Task task);

  // Waits for the tasks that are running, and discards the others.
  void Stop();

  size_t waiting() const;

 private:
  struct Entry {
    Task task;
    std::chrono::nanoseconds submitted;
  };
  struct Account {
    std::deque<Entry> queue;
    int running = 0;
    std::chrono::nanoseconds used{};
  };

  // Of those that may run a task, the one that has had least. Null if there is none.
  Account* Next();
  void Work();

  const int share_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::map<std::string, Account> accounts_;
  std::chrono::nanoseconds level_{};  // What the last owner to get a thread had had.
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace surefoot::server
