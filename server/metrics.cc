#include "server/metrics.h"

#include <prometheus/exposer.h>

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/base/public_types.h"

namespace surefoot::server {
namespace {

prometheus::Gauge& Gauge(prometheus::Registry& registry, const std::string& name,
                         const char* help) {
  return prometheus::BuildGauge().Name("surefoot_" + name).Help(help).Register(registry).Add({});
}

prometheus::Family<prometheus::Counter>& Counters(prometheus::Registry& registry,
                                                  const std::string& name, const char* help) {
  return prometheus::BuildCounter()
      .Name("surefoot_" + name + "_total")
      .Help(help)
      .Register(registry);
}

prometheus::Histogram& Durations(prometheus::Registry& registry, const std::string& name,
                                 const char* help) {
  const prometheus::Histogram::BucketBoundaries seconds = {1e-5, 3e-5, 1e-4, 3e-4, 0.001, 0.003,
                                                           0.01, 0.03, 0.1,  0.3,  1,     3};
  return prometheus::BuildHistogram()
      .Name("surefoot_" + name + "_seconds")
      .Help(help)
      .Register(registry)
      .Add({}, seconds);
}

void Add(prometheus::Counter& counter, uint64_t before, uint64_t after) {
  if (after > before) counter.Increment(static_cast<double>(after - before));
}

using CountsByLabel = std::map<std::string, uint64_t>;

void Add(prometheus::Family<prometheus::Counter>& family, const char* label,
         const CountsByLabel& before, const CountsByLabel& after) {
  for (const auto& [value, count] : after)
    Add(family.Add({{label, value}}), before.contains(value) ? before.at(value) : 0, count);
}

std::array<std::pair<const char*, bool>, 4> PartsOf(const Validity& valid) {
  return {{{"tilt", valid.tilt},
           {"velocity", valid.velocity},
           {"odom", valid.odom},
           {"world", valid.world}}};
}

// Without the name that a user gave a LiDAR.
std::string LabelOf(const Event& event) {
  return event.sensor.starts_with("lidars.") ? "lidars" + event.code.substr(event.sensor.size())
                                             : event.code;
}

}  // namespace

void ValidityCounts::Add(const Estimate& estimate, const Estimate* before) {
  for (const auto& [part, valid] : PartsOf(estimate.valid)) {
    if (!valid) ++not_valid[part];
  }
  Add(estimate.events, before);
}

void ValidityCounts::Add(const std::vector<Event>& reported, const Estimate* before) {
  for (const Event& event : reported) {
    const auto is_same = [&](const Event& other) { return event.IsSame(other); };
    if (before == nullptr || std::ranges::none_of(before->events, is_same))
      ++events[LabelOf(event)];
  }
}

Metrics::Metrics()
    : sessions(Gauge(*registry_, "sessions", "Sessions running here.")),
      sessions_limit(Gauge(*registry_, "sessions_limit", "The most that may run here.")),
      sessions_unrecorded(Gauge(*registry_, "sessions_unrecorded",
                                "Sessions whose input cannot be written to disk.")),
      icp_queue(Gauge(*registry_, "icp_queue", "Scans that wait for a thread.")),
      stored_bytes(Gauge(*registry_, "stored_bytes", "The size of the state directory.")),
      damaged_files(
          Counters(*registry_, "damaged_files", "Torn recordings and corrupt checkpoints found.")
              .Add({})),
      request_seconds(
          Durations(*registry_, "request", "From a live session's request to its estimates.")),
      icp_wait_seconds(Durations(*registry_, "icp_wait", "A scan's wait for a thread.")),
      icp_seconds(Durations(*registry_, "icp", "A scan's registration.")),
      recovery_seconds(Durations(*registry_, "recovery", "Bringing a stored session back.")),
      calls_(Counters(*registry_, "calls", "Calls that have ended, by method and status.")),
      not_valid_(Counters(*registry_, "estimates_not_valid",
                          "Estimates of which a part was not valid, by that part.")),
      events_(Counters(*registry_, "events", "Events that have begun, by code.")),
      resets_(
          Counters(*registry_, "resets", "Times that an estimator had to start again.").Add({})),
      estimates_(Counters(*registry_, "estimates", "Estimates made.").Add({})),
      estimates_dropped_(Counters(*registry_, "estimates_dropped",
                                  "Estimates that a live client did not read in time.")
                             .Add({})) {
  for (const auto& [part, valid] : PartsOf({})) not_valid_.Add({{"part", part}});
  auto& family =
      Counters(*registry_, "measurements", "Measurements, by sensor and what became of them.");
  for (const Sensor sensor : kAllSensors) {
    const auto counter = [&](const char* outcome) {
      return &family.Add({{"sensor", base::kSensorNames[sensor]}, {"outcome", outcome}});
    };
    measurements_[sensor] = {counter("used"), counter("rejected"), counter("dropped")};
  }
}

Metrics::~Metrics() = default;

absl::StatusOr<std::string> Metrics::Expose(const std::string& address) try {
  exposer_ = std::make_unique<prometheus::Exposer>(address, 1);
  exposer_->RegisterCollectable(registry_);
  return absl::StrCat(address.substr(0, address.rfind(':')), ":",
                      exposer_->GetListeningPorts().at(0));
} catch (const std::exception&) {
  return absl::UnavailableError(absl::StrCat("cannot serve metrics on ", address,
                                             ": the port is in use, or the address is not this "
                                             "computer's. Choose another with --metrics."));
}

void Metrics::Count(const SessionCounts& before, const SessionCounts& after) {
  for (const Sensor sensor : kAllSensors) {
    const auto& [used, rejected, dropped] = measurements_[sensor];
    Add(*used, before.sensors[sensor].used, after.sensors[sensor].used);
    Add(*rejected, before.sensors[sensor].rejected, after.sensors[sensor].rejected);
    Add(*dropped, before.sensors[sensor].dropped, after.sensors[sensor].dropped);
  }
  Add(resets_, before.resets, after.resets);
  Add(estimates_, before.estimates, after.estimates);
  Add(estimates_dropped_, before.estimates_dropped, after.estimates_dropped);
  Add(not_valid_, "part", before.validity.not_valid, after.validity.not_valid);
  Add(events_, "code", before.validity.events, after.validity.events);
}

void Metrics::CountCall(const char* method, absl::StatusCode code) {
  calls_.Add({{"method", method}, {"code", absl::StatusCodeToString(code)}}).Increment();
}

}  // namespace surefoot::server
