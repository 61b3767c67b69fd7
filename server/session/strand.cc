#include "server/session/strand.h"

#include <algorithm>
#include <utility>

#include "server/scheduling.h"

namespace surefoot::session {
namespace {

using std::chrono_literals::operator""ms;

// A thread has other robots to serve. A turn is long enough to hide the cost of changing threads.
constexpr auto kTurn = 3ms;

// A strand's share is a third of one thread. Its credit lets it take about 50 ms at a stretch, as
// for running the last seconds again without a sensor.
constexpr int kRepayment = 3;
constexpr auto kCredit = 100ms;

}  // namespace

bool Strand::overdue() const { return server::SteadyNow() > until_; }

bool Strand::IsWithinShare() const { return repaid_at_ < server::SteadyNow() + kCredit; }

void Strand::Add(Task task, bool here) {
  std::unique_lock lock(mutex_);
  tasks_.Extend() = std::move(task);
  if (std::exchange(running_, true)) return;
  const bool is_within_share = IsWithinShare();
  lock.unlock();
  if (here && is_within_share) return Drain(true);
  Submit(is_within_share);
}

void Strand::HandOver(Task task) {
  std::unique_lock lock(mutex_);
  tasks_.Extend() = std::move(task);
  if (running_) return;
  lock.unlock();
  pool_.Submit(owner_,
               [self = shared_from_this()](std::chrono::nanoseconds) { self->Dispatch([] {}); });
}

void Strand::Submit(bool is_within_share) {
  (is_within_share ? pool_ : slow_pool_)
      .Submit(owner_, [self = shared_from_this(), is_within_share](std::chrono::nanoseconds) {
        self->Drain(is_within_share);
      });
}

// The share is of CPU time. By the clock, a busy computer would make every strand look greedy.
void Strand::Drain(bool counts) {
  const std::shared_ptr<Strand> self = shared_from_this();
  const std::chrono::nanoseconds start = server::SteadyNow();
  const auto cpu_at_start = counts ? server::ThreadTime() : std::chrono::nanoseconds();
  until_ = start + kTurn;
  std::unique_lock lock(mutex_);
  do {
    Task task = std::exchange(tasks_.front(), nullptr);
    tasks_.PopFront();
    lock.unlock();
    std::exchange(task, nullptr)();
    lock.lock();
  } while (!tasks_.empty() && !overdue());
  if (counts)
    repaid_at_ = std::max(repaid_at_, start) + kRepayment * (server::ThreadTime() - cpu_at_start);
  running_ = !tasks_.empty();
  if (!running_) return;
  const bool is_within_share = IsWithinShare();
  lock.unlock();
  Submit(is_within_share);
}

}  // namespace surefoot::session
