#include "server/thread_pool.h"

#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <utility>

namespace surefoot {
namespace {

// Has the calling thread give way to those that carry IMU samples, and yet keep a share of a busy
// computer, which SCHED_IDLE would not. A batch thread that wakes pushes no other aside, and from
// Linux 6.12 on, one with a long slice is itself pushed aside at once.
void StandBack() {
  constexpr int kNiceness = 5;
  struct {  // As in sched_setattr(2), for which glibc 2.36 has no header.
    uint32_t size = sizeof(*this);
    uint32_t policy = SCHED_BATCH;
    uint64_t flags = 0;
    int32_t nice = getpriority(PRIO_PROCESS, gettid()) + kNiceness;
    uint32_t priority = 0;
    uint64_t slice_ns = 10'000'000;
    uint64_t deadline_ns = 0;
    uint64_t period_ns = 0;
  } attributes;
  syscall(SYS_sched_setattr, 0, &attributes, 0);
}

}  // namespace

ThreadPool::ThreadPool(int threads) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this] { Work(); });
}

void ThreadPool::Stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : std::exchange(threads_, {})) thread.join();
}

void ThreadPool::Submit(Task task) {
  {
    const std::lock_guard lock(mutex_);
    queue_.push_back({std::move(task), std::chrono::steady_clock::now()});
  }
  changed_.notify_one();
}

size_t ThreadPool::waiting() const {
  const std::lock_guard lock(mutex_);
  return queue_.size();
}

void ThreadPool::Work() {
  StandBack();
  while (true) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return stopping_ || !queue_.empty(); });
    if (stopping_) return;
    const Entry entry = std::move(queue_.front());
    queue_.pop_front();
    lock.unlock();
    entry.task(std::chrono::steady_clock::now() - entry.submitted);
  }
}

}  // namespace surefoot
