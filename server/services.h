#pragma once

#include "server/event_log.h"
#include "server/metrics.h"
#include "server/thread_pool.h"
#include "server/ticker.h"

namespace surefoot {

// What a server's sessions share.
struct Services {
  explicit Services(int icp_threads, EventLog::Sink sink = nullptr)
      : log(std::move(sink)), icp(icp_threads) {}

  const EventLog log;
  Metrics metrics;
  Ticker housekeeper;  // Calls Registry::Tend.
  ThreadPool icp;
};

}  // namespace surefoot
