#include "server/thread_pool.h"

#include <sys/resource.h>
#include <unistd.h>
#include <utility>

namespace surefoot {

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
  constexpr int kNiceness = 5;
  setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, gettid()) + kNiceness);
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
