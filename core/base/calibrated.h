// The settings that are calibrated online.
#pragma once

#include <algorithm>

#include "core/estimate.h"

namespace surefoot::base {

struct CalibratedKey {
  Calibrated what;
  const char* key;  // It is stored too.
  int values;
  int stds;
};

// In the order of Calibrated.
inline constexpr std::array<CalibratedKey, 8> kCalibratedKeys = {
    {{Calibrated::kLidarRotation, "lidar.rotation", 4, 3},
     {Calibrated::kLidarPosition, "lidar.position", 3, 3},
     {Calibrated::kLidarTimeOffset, "lidar.time_offset", 1, 1},
     {Calibrated::kGpsPosition, "gps.position", 3, 3},
     {Calibrated::kGpsTimeOffset, "gps.time_offset", 1, 1},
     {Calibrated::kLegsTimeOffset, "legs.time_offset", 1, 1},
     {Calibrated::kOdometryRotation, "odometry.rotation", 4, 3},
     {Calibrated::kOdometryScale, "odometry.scale", 1, 1}}};

inline const char* KeyOf(Calibrated what) { return kCalibratedKeys[static_cast<size_t>(what)].key; }

inline bool IsFixed(const Config& config, const std::string& key) {
  return std::ranges::count(config.calibration.fixed, key) > 0;
}

inline bool IsFixed(const Config& config, Calibrated what) { return IsFixed(config, KeyOf(what)); }

}  // namespace surefoot::base
