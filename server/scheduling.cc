#include "server/scheduling.h"

#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdint>
#include <ctime>

namespace surefoot {

std::chrono::nanoseconds SteadyNow() { return std::chrono::steady_clock::now().time_since_epoch(); }

std::chrono::nanoseconds ThreadTime() {
  timespec time = {};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

// It still keeps a share of a busy computer, which SCHED_IDLE would not. A batch thread that wakes
// pushes no other aside, and from Linux 6.12 on, one with a long slice is itself pushed aside at
// once.
void StandBack(int rank) {
  constexpr int kNiceness = 5;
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
  attributes.nice = getpriority(PRIO_PROCESS, 0) + kNiceness * (1 + rank);
  syscall(SYS_sched_setattr, 0, &attributes, 0);
}

}  // namespace surefoot
