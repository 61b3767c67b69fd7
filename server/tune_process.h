// Settings of a whole process, for the programs that hold a server. They link mimalloc.
#pragma once

#include "absl/base/config.h"
#include "absl/synchronization/mutex.h"

// A sanitizer brings its own allocator.
#if !defined(ABSL_HAVE_ADDRESS_SANITIZER) && !defined(ABSL_HAVE_THREAD_SANITIZER)
#include <mimalloc.h>
#endif

namespace surefoot::server {

inline void TuneProcess() {
  // Debian's abseil checks the order of every lock that gRPC takes.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
#ifdef MI_MALLOC_VERSION
  // Memory that went back to the system between two scans costs a page fault for every 4 kB.
  constexpr int kKeptForMs = 10'000;
#if MI_MALLOC_VERSION < 210
  mi_option_set(mi_option_decommit_delay, kKeptForMs);
  mi_option_set(mi_option_segment_decommit_delay, kKeptForMs);
#else
  mi_option_set(mi_option_purge_delay, kKeptForMs);
#endif
#endif
}

}  // namespace surefoot::server
