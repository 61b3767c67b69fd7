#pragma once

#include <random>

#include "server/event_log.h"
#include "server/metrics.h"
#include "server/thread_pool.h"
#include "server/ticker.h"

namespace surefoot::server {

// What a server's sessions share.
struct Services {
  explicit Services(int threads, EventLog::Sink sink = nullptr)
      : log(std::move(sink)), icp(threads), background(threads), maps(threads, threads, 1) {}

  // Never zero.
  static uint64_t RandomMark() {
    std::random_device random;
    return uint64_t{random()} << 32 | random() | 1;
  }

  const EventLog log;
  const uint64_t instance = RandomMark();  // Tells this run of the server from any other.
  Metrics metrics;
  Ticker housekeeper;  // Calls Registry::Tend.
  ThreadPool icp;  // For live sessions: their scans, and work that is too long for gRPC's threads.
  ThreadPool background;  // For replays.
  ThreadPool maps;        // For the maps of live sessions, which stand back even for those.
};

}  // namespace surefoot::server
