#pragma once

#include <embree3/rtcore.h>

#include <Eigen/Geometry>
#include <vector>

#include "client/simulator/random.h"
#include "client/simulator/world.h"

namespace surefoot::sim {

// A spinning LiDAR: 16 beams within 15° of level, 1800 columns a turn, ten turns a second, and 2 cm
// of range noise. Each column is cast from where the sensor is at its own moment.
class Lidar {
 public:
  static constexpr int kColumns = 1800;
  static constexpr double kTurnSeconds = 0.1;

  Lidar(const World& world, uint64_t seed);
  Lidar(const Lidar&) = delete;
  Lidar& operator=(const Lidar&) = delete;
  ~Lidar();

  // Appends x, y, z and time for each beam of the column that hits something.
  void Cast(int column, const Vec3& position, const Eigen::Quaterniond& orientation,
            std::vector<float>& values);

 private:
  RTCDevice device_;
  RTCScene scene_;
  Random random_;
};

}  // namespace surefoot::sim
