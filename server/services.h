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
      : log(std::move(sink)),
        live(threads, threads, Priority::kSamples),
        icp(threads),
        background(threads),
        maps(threads, threads, Priority::kMaps) {}

  // Never zero.
  static uint64_t RandomMark() {
    std::random_device random;
    return uint64_t{random()} << 32 | random() | 1;
  }

  const EventLog log;
  const uint64_t instance = RandomMark();  // Tells this run of the server from any other.
  Metrics metrics;
  Ticker housekeeper;  // Calls Registry::Tend.
  ThreadPool live;     // For live sessions' own work, when no thread of gRPC's brings it.
  ThreadPool icp;      // For their scans and checkpoints, and for those that take over their share.
  ThreadPool background;  // For replays.
  ThreadPool maps;        // For the maps of live sessions, which give way even to scans.
};

}  // namespace surefoot::server
