// The sensors as the wire has them: a field for each, and a list for the further LiDARs.
#pragma once

#include <string>
#include <vector>

#include "core/base/sections.h"
#include "surefoot/v1/estimate.pb.h"

namespace surefoot::proto {

template <typename T>
struct NamedSensor {
  Sensor sensor;
  std::string name;  // As in "gps" or "lidars.rear".
  const T* value;
};

// Each SensorHealth of a Health, or each SensorCounts of a Summary.
template <typename All>
auto SensorsOf(const All& all) {
  std::vector<NamedSensor<std::decay_t<decltype(all.imu())>>> sensors;
  for (const auto& [sensor, value] : {std::pair(Sensor::kImu, &all.imu()),
                                      {Sensor::kLegs, &all.legs()},
                                      {Sensor::kLidar, &all.lidar()},
                                      {Sensor::kGps, &all.gps()},
                                      {Sensor::kOdometry, &all.odometry()},
                                      {Sensor::kPose, &all.pose()}})
    sensors.push_back({sensor, base::kSensorNames[sensor], value});
  for (int i = 0; i < all.lidars_size() && i + 1 < std::ssize(kLidars); ++i)
    sensors.push_back({kLidars[i + 1], base::SectionOfLidar(all.lidars(i).name()), &all.lidars(i)});
  return sensors;
}

}  // namespace surefoot::proto
