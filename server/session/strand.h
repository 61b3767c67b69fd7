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

  Strand(server::ThreadPool& pool, std::string owner) : pool_(pool), owner_(std::move(owner)) {}

  // Runs the task on the pool.
  void Post(Task task) { Add(std::move(task), false); }

  // Runs it on this thread, unless another is at work or the strand has lately had too much of such
  // threads' time.
  void Dispatch(Task task) { Add(std::move(task), true); }

  // For a task: whether it should post the rest of its work, and return.
  bool overdue() const;

 private:
  void Add(Task task, bool here);
  void Drain(bool borrowed);
  void Submit();

  server::ThreadPool& pool_;
  const std::string owner_;
  std::chrono::nanoseconds until_{};  // The end of the turn of the thread that is at work.

  std::mutex mutex_;
  base::Ring<Task> tasks_;
  bool running_ = false;
  std::chrono::nanoseconds
      repaid_at_{};  // When it will have made up for the time that it borrowed.
};

}  // namespace surefoot::session
