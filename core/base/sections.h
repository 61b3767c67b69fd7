// Each sensor's section of the settings.
#pragma once

#include <span>
#include <string>

#include "core/base/public_types.h"
#include "core/config.h"

namespace surefoot::base {

inline bool IsLidar(Sensor sensor) { return std::ranges::count(kLidars, sensor) > 0; }

// The first, and one for each of Config::lidars.
inline std::span<const Sensor> LidarsOf(const Config& config) {
  return std::span(kLidars).first(std::min(1 + config.lidars.size(), kLidars.size()));
}

// `lidar` must be one of LidarsOf.
template <typename AnyConfig>
auto& LidarConfigOf(AnyConfig& config, Sensor lidar) {
  const auto index = std::ranges::find(kLidars, lidar) - kLidars.begin();
  return index == 0 ? config.lidar : config.lidars[index - 1];
}

inline std::string SectionOfLidar(const std::string& name) { return "lidars." + name; }

// As in "lidar" or "lidars.rear". A sensor's keys and the codes of its events start with this.
inline std::string SectionOf(const Config& config, Sensor sensor) {
  const bool named = sensor != Sensor::kLidar && std::ranges::count(LidarsOf(config), sensor) > 0;
  return named ? SectionOfLidar(LidarConfigOf(config, sensor).name) : kSensorNames[sensor];
}

// What the settings add to the sensor's stamps, in seconds.
inline double TimeOffsetOf(const Config& config, Sensor sensor) {
  switch (sensor) {
    case Sensor::kImu:
      return 0;
    case Sensor::kLegs:
      return config.legs.time_offset;
    case Sensor::kGps:
      return config.gps.time_offset;
    case Sensor::kOdometry:
      return config.odometry.time_offset;
    case Sensor::kPose:
      return config.pose.time_offset;
    default:
      return LidarConfigOf(config, sensor).time_offset;
  }
}

}  // namespace surefoot::base
