#include "server/thread_pool.h"

#include <algorithm>
#include <utility>

namespace surefoot::server {

ThreadPool::ThreadPool(int threads, int share, Priority priority) : share_(share) {
  for (int i = 0; i < threads; ++i)
    threads_.emplace_back([this, priority] {
      SetPriority(priority);
      Work();
    });
}

void ThreadPool::Stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : std::exchange(threads_, {})) thread.join();
  std::unique_lock lock(mutex_);
  const std::map<std::string, Account> discarded = std::exchange(accounts_, {});
  lock.unlock();
}

void ThreadPool::Submit(const std::string& owner, Task task) {
  {
    const std::lock_guard lock(mutex_);
    if (stopping_) return;
    Account& account = accounts_[owner];
    // Time that was not wanted is not saved up.
    if (account.queue.empty()) account.used = std::max(account.used, level_);
    account.queue.push_back({std::move(task), SteadyNow()});
  }
  changed_.notify_one();
}

size_t ThreadPool::waiting() const {
  const std::lock_guard lock(mutex_);
  size_t count = 0;
  for (const auto& [owner, account] : accounts_) count += account.queue.size();
  return count;
}

ThreadPool::Account* ThreadPool::Next() {
  Account* next = nullptr;
  for (auto& [owner, account] : accounts_) {
    if (!account.queue.empty() && account.running < share_ &&
        (next == nullptr || account.used < next->used))
      next = &account;
  }
  return next;
}

void ThreadPool::Work() {
  std::unique_lock lock(mutex_);
  while (true) {
    Account* account = nullptr;
    changed_.wait(lock, [&] { return stopping_ || (account = Next()) != nullptr; });
    if (stopping_) return;
    Entry entry = std::move(account->queue.front());
    account->queue.pop_front();
    ++account->running;
    level_ = std::max(level_, account->used);
    lock.unlock();
    const std::chrono::nanoseconds start = SteadyNow();
    std::exchange(entry.task, nullptr)(start - entry.submitted);
    lock.lock();
    account->used += SteadyNow() - start;
    --account->running;
  }
}

}  // namespace surefoot::server
