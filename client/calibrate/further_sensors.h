// The sensors that are calibrated one at a time, once the IMU, the legs and the first LiDAR are.
#pragma once

#include "client/calibrate/calibrate.h"

namespace surefoot::calibrate {

// The walk and the settings of a robot whose only LiDAR is this one of `lidars`, and whose other
// settings are all fixed.
absl::StatusOr<std::pair<Walk, Config>> WithOnlyLidar(const Walk& walk, const Config& config,
                                                      Sensor lidar);

// Takes what calibrating such a robot has `found` into the whole `result`.
void TakeLidar(const Result& found, Sensor lidar, Result& result);

// Finds outside odometry's rotation and scale, by the estimator's own online calibration.
absl::Status CalibrateOdometry(const Walk& walk, Result& result);

}  // namespace surefoot::calibrate
