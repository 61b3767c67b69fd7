// The runs that `surefoot compare` makes.
#pragma once

#include <string>
#include <vector>

#include "client/replay/replay.h"

namespace surefoot::cli {

struct Variant {
  std::vector<std::string> SensorNames() const;
  std::string Estimator() const;

  // Of all but the estimator.
  std::string Label() const;

  replay::ReplayOptions Options(const logs::LogOptions& log) const;

  logs::SensorSet sensors;
  std::string lidar_mode;  // Empty without a LiDAR.
  int window = 0;          // Zero for the filter.
};

// The paper's study, as far as the log has the sensors for it.
std::vector<Variant> VariantsFor(const logs::SensorSet& has);

}  // namespace surefoot::cli
