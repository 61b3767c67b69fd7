#include "server/scheduling.h"

#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <ctime>

namespace surefoot::server {
namespace {

// Nothing else here uses it, and one that strays is ignored.
constexpr int kOfferSignal = SIGURG;
constexpr int kOfferPeriodNs = 100'000;
constexpr std::chrono::milliseconds kLongestCourtesy(8);

thread_local Priority own_priority = Priority::kSamples;

// A thread's timer. If the system has none to give, no offers are made.
class Offers {
 public:
  Offers() {
    struct sigaction action = {};
    action.sa_sigaction = [](int, siginfo_t* info, void*) {
      if (info->si_code == SI_TIMER) static_cast<Offers*>(info->si_value.sival_ptr)->Offer();
    };
    action.sa_flags = SA_SIGINFO | SA_RESTART;
    sigevent event = {};
    event.sigev_value.sival_ptr = this;
    event.sigev_signo = kOfferSignal;
    event.sigev_notify = SIGEV_THREAD_ID;
    event._sigev_un._tid = static_cast<pid_t>(syscall(SYS_gettid));
    made_ = sigaction(kOfferSignal, &action, nullptr) == 0 &&
            timer_create(CLOCK_MONOTONIC, &event, &timer_) == 0;
  }
  Offers(const Offers&) = delete;
  Offers& operator=(const Offers&) = delete;
  ~Offers() {
    if (made_) timer_delete(timer_);
  }

  static Offers& Own() {
    thread_local Offers offers;
    return offers;
  }

  void Start() {
    until_ = SteadyNow() + kLongestCourtesy;
    Arm(kOfferPeriodNs);
  }
  void Stop() {
    until_ = std::chrono::nanoseconds();
    Arm(0);
  }

 private:
  // Each offer arms the next, so that they cannot pile up.
  void Offer() {
    const int error = errno;
    sched_yield();
    if (SteadyNow() < until_.load()) Arm(kOfferPeriodNs);
    errno = error;
  }

  void Arm(int nanoseconds) const {
    const itimerspec when = {.it_value = {.tv_nsec = nanoseconds}};
    if (made_) timer_settime(timer_, 0, &when, nullptr);
  }

  timer_t timer_{};
  bool made_ = false;
  std::atomic<std::chrono::nanoseconds> until_{};
};

}  // namespace

Courtesy::Courtesy() { Offers::Own().Start(); }
Courtesy::~Courtesy() { Offers::Own().Stop(); }

std::chrono::nanoseconds SteadyNow() { return std::chrono::steady_clock::now().time_since_epoch(); }

std::chrono::nanoseconds ThreadTime() {
  timespec time = {};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

// It still keeps a share of a busy computer, which SCHED_IDLE would not. A batch thread that wakes
// pushes no other aside, and from Linux 6.12 on, one with a long slice is itself pushed aside at
// once.
void SetPriority(Priority priority) {
  constexpr int kNiceness = 5;
  if (priority <= own_priority) return;
  own_priority = priority;
  struct {  // As in sched_setattr(2), for which glibc 2.36 has no header.
    uint32_t size = sizeof(*this);
    uint32_t policy = SCHED_BATCH;
    uint64_t flags = 0;
    int32_t nice = 0;
    uint32_t priority = 0;
    uint64_t slice_ns = 10'000'000;
    uint64_t deadline_ns = 0;
    uint64_t period_ns = 0;
  } attributes;
  attributes.nice = getpriority(PRIO_PROCESS, 0) + kNiceness * static_cast<int>(priority);
  syscall(SYS_sched_setattr, 0, &attributes, 0);
}

Priority OwnPriority() { return own_priority; }

void YieldUnlessCrowded() {
  constexpr std::chrono::milliseconds kSlowReturn(2);
  // So about a thousandth of the time is lost in trying.
  constexpr int kPauseOverLoss = 1000;
  constexpr std::chrono::minutes kLongestPause(1);
  static std::atomic<std::chrono::nanoseconds> paused_until{};
  const std::chrono::nanoseconds start = SteadyNow();
  if (start < paused_until.load()) return;
  sched_yield();
  if (const std::chrono::nanoseconds lost = SteadyNow() - start; lost > kSlowReturn)
    paused_until = start + std::min<std::chrono::nanoseconds>(kPauseOverLoss * lost, kLongestPause);
}

}  // namespace surefoot::server
