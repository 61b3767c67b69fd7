#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "client/library/client.h"
#include "tests/support/scenario.h"
#include "tests/support/service.h"

namespace surefoot::testing {

// A simulated walk held in memory, to be sent in real time, over and over.
struct Walk {
  // A step is an IMU sample with all that comes before it.
  using Step = std::vector<v1::Measurement>;

  static Walk Simulate(bool lidar, double seconds) {
    const logs::Log log = Must(logs::OpenLog({Simulated(
        {.world = sim::WorldKind::kOutdoor, .seconds = seconds, .lidar = lidar, .gps = lidar})}));
    Walk walk = {log.config, {{}}};
    std::optional<v1::Measurement> sweeping;
    for (v1::Measurement measurement; Must(log.measurements->Next(measurement));) {
      // A scan is stamped at the start of its sweep, and a driver has it at the end.
      if (!measurement.has_scan()) {
        walk.steps.back().push_back(measurement);
      } else if (auto swept = std::exchange(sweeping, measurement)) {
        walk.steps.back().push_back(*std::move(swept));
      }
      if (measurement.has_imu()) walk.steps.emplace_back();
    }
    walk.steps.pop_back();
    return walk;
  }

  Step At(size_t index) const {
    Step step = steps[index % steps.size()];
    const auto laps = static_cast<int64_t>(index / steps.size());
    for (v1::Measurement& each : step)
      each.set_stamp_ns(each.stamp_ns() + laps * steps.back().back().stamp_ns());
    return step;
  }

  v1::SessionConfig config;
  std::vector<Step> steps;
};

inline double Percentile(std::vector<double> values, double share) {
  std::ranges::sort(values);
  return values.at(static_cast<size_t>(share * static_cast<double>(values.size() - 1)));
}

}  // namespace surefoot::testing
