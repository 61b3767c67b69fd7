#pragma once

#include "core/config.h"
#include "core/estimate.h"

namespace surefoot::base {

// What the settings add to each sensor's stamps, in seconds.
inline PerSensor<double> TimeOffsets(const Config& config) {
  return {{0, config.legs.time_offset, config.lidar.time_offset, config.gps.time_offset,
           config.odometry.time_offset}};
}

}  // namespace surefoot::base
