#include "core/lidar/odometry.h"

#include "core/lidar/aided_odometry.h"
#include "core/lidar/independent_odometry.h"

namespace surefoot::lidar {

std::unique_ptr<LidarOdometry> LidarOdometry::Create(const LidarConfig& config, LidarMode mode) {
  if (mode == LidarMode::kAided) return std::make_unique<AidedOdometry>(config);
  return std::make_unique<IndependentOdometry>(config);
}

}  // namespace surefoot::lidar
