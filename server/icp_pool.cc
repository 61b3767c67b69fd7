#include "server/icp_pool.h"

#include <sys/resource.h>
#include <unistd.h>

namespace surefoot {

IcpPool::IcpPool(int threads) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this] { Work(); });
}

IcpPool::~IcpPool() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void IcpPool::Submit(Task task) {
  {
    const std::lock_guard lock(mutex_);
    queue_.push_back({std::move(task), std::chrono::steady_clock::now()});
  }
  changed_.notify_one();
}

void IcpPool::Work() {
  // On a busy computer, a thread that holds an IMU sample goes first.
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
