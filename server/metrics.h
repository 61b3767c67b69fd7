#pragma once

#include <prometheus/counter.h>
#include <prometheus/family.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>

#include <map>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "core/estimate.h"

namespace prometheus {
class Exposer;
}

namespace surefoot::server {

// How many estimates had each part not valid, and how many events of each code began.
struct ValidityCounts {
  // `before` is the estimate before this one, if there was any.
  void Add(const Estimate& estimate, const Estimate* before);

  // Counts those of the `reported` events that the estimate `before` did not have.
  void Add(const std::vector<Event>& reported, const Estimate* before);

  std::map<std::string, uint64_t> not_valid;
  std::map<std::string, uint64_t> events;
};

// What one session has counted.
struct SessionCounts {
  PerSensor<SensorCounts> sensors;
  uint64_t resets = 0;
  uint64_t estimates = 0;
  uint64_t estimates_dropped = 0;
  ValidityCounts validity;
};

// Totals over all sessions. No label names a session or an owner, so whoever can read them learns
// of neither. Thread safe.
class Metrics {
  const std::shared_ptr<prometheus::Registry> registry_ = std::make_shared<prometheus::Registry>();

 public:
  Metrics();
  ~Metrics();

  // Serves them over HTTP. Returns the address, with the port that it was given if it asked for 0.
  absl::StatusOr<std::string> Expose(const std::string& address);

  void Count(const SessionCounts& before, const SessionCounts& after);
  void CountCall(const char* method, absl::StatusCode code);

  prometheus::Gauge& sessions;
  prometheus::Gauge& sessions_limit;
  prometheus::Gauge& sessions_unrecorded;
  prometheus::Gauge& icp_queue;
  prometheus::Gauge& stored_bytes;
  prometheus::Counter& damaged_files;
  prometheus::Histogram& request_seconds;
  prometheus::Histogram& icp_wait_seconds;
  prometheus::Histogram& icp_seconds;
  prometheus::Histogram& recovery_seconds;

 private:
  prometheus::Family<prometheus::Counter>& calls_;
  prometheus::Family<prometheus::Counter>& not_valid_;
  prometheus::Family<prometheus::Counter>& events_;
  prometheus::Counter& resets_;
  prometheus::Counter& estimates_;
  prometheus::Counter& estimates_dropped_;
  PerSensor<std::array<prometheus::Counter*, 3>> measurements_;
  std::unique_ptr<prometheus::Exposer> exposer_;
};

}  // namespace surefoot::server
