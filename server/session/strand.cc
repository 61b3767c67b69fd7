#include "server/session/strand.h"

#include <algorithm>
#include <utility>

#include "server/scheduling.h"

namespace surefoot::session {
namespace {

using std::chrono_literals::operator""ms;

// A borrowed thread has other robots to serve. The pool's turn is long enough to hide its cost.
constexpr auto kBorrowedTurn = 3ms;
constexpr auto kPoolTurn = 3ms;

// A strand may borrow a third of one thread, and a hiccup's worth more.
constexpr int kRepayment = 3;
constexpr auto kCredit = 30ms;

}  // namespace

bool Strand::overdue() const { return server::SteadyNow() > until_; }

void Strand::Add(Task task, bool here) {
  {
    const std::lock_guard lock(mutex_);
    tasks_.Extend() = std::move(task);
    if (std::exchange(running_, true)) return;
    here = here && repaid_at_ < server::SteadyNow() + kCredit;
  }
  here ? Drain(true) : Submit();
}

void Strand::Submit() {
  pool_.Submit(owner_,
               [self = shared_from_this()](std::chrono::nanoseconds) { self->Drain(false); });
}

void Strand::Drain(bool borrowed) {
  const std::shared_ptr<Strand> self = shared_from_this();
  const std::chrono::nanoseconds start = server::SteadyNow();
  until_ = start + (borrowed ? kBorrowedTurn : kPoolTurn);
  std::unique_lock lock(mutex_);
  do {
    Task task = std::exchange(tasks_.front(), nullptr);
    tasks_.PopFront();
    lock.unlock();
    std::exchange(task, nullptr)();
    lock.lock();
  } while (!tasks_.empty() && !overdue());
  if (borrowed)
    repaid_at_ = std::max(repaid_at_, start) + kRepayment * (server::SteadyNow() - start);
  running_ = !tasks_.empty();
  if (!running_) return;
  lock.unlock();
  Submit();
}

}  // namespace surefoot::session
