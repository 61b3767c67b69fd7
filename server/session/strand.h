#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "core/base/ring.h"
#include "server/thread_pool.h"

namespace surefoot::session {

// Runs one session's tasks in order, one at a time, so that they need no lock and no thread ever
// waits for another. Thread safe.
class Strand : public std::enable_shared_from_this<Strand> {
 public:
  using Task = std::function<void()>;

  // While it has had over its share of the CPU, `slow_pool` takes the place of `pool`.
  Strand(server::ThreadPool& pool, server::ThreadPool& slow_pool, std::string owner)
      : pool_(pool), slow_pool_(slow_pool), owner_(std::move(owner)) {}

  // Runs the task on the pool.
  void Post(Task task) { Add(std::move(task), false); }

  // Runs it on this thread, unless another is at work or the strand has had over its share.
  void Dispatch(Task task) { Add(std::move(task), true); }

  // Dispatch for a thread of low priority, which may lose its core for seconds at any moment. So it
  // never holds the strand: the task is run by the next thread that does, at the latest the pool's.
  void HandOver(Task task);

  // For a task: whether it should post the rest of its work, and return.
  bool overdue() const;

 private:
  void Add(Task task, bool here);
  // Under the lock.
  bool IsWithinShare() const;
  void Drain(bool counts);
  void Submit(bool is_within_share);

  server::ThreadPool& pool_;
  server::ThreadPool& slow_pool_;
  const std::string owner_;
  std::chrono::nanoseconds until_{};  // The end of the turn of the thread that is at work.

  std::mutex mutex_;
  base::Ring<Task> tasks_;
  bool running_ = false;
  // When its share will have caught up with the CPU time that it has used.
  std::chrono::nanoseconds repaid_at_{};
};

}  // namespace surefoot::session
