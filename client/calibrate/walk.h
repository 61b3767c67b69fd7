// A log held in memory, to be run through the estimator several times.
#pragma once

#include <functional>

#include "client/logs/log.h"
#include "core/measurements.h"

namespace surefoot::calibrate {

// Of each stream, by its own clock. More would add time and memory, and little else.
inline constexpr double kLongestWalkS = 180;

// Told the share that is done. Returning false stops the work.
using Progress = std::function<bool(double)>;

// Stamps and values are as they were sent. Scans are thinned.
struct Walk {
  static absl::StatusOr<Walk> Load(logs::Log& log, const Config& config, const Progress& progress);

  void Add(Measurement measurement, const Config& config);

  PerSensor<std::vector<Measurement>> streams;
  evaluation::Trajectory truth;
};

}  // namespace surefoot::calibrate
