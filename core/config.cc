#include "core/config.h"

#include <initializer_list>

#include "core/base/calibrated.h"
#include "core/base/spelling.h"
#include "core/base/status.h"

namespace surefoot {

absl::Status Validate(const Config& config) {
  struct Range {
    const char* key;
    double value;
    double least;
    double most;
  };
  constexpr double kMostOffset = 4e9;
  const Geodetic origin = config.gps.origin.value_or(Geodetic());
  const std::initializer_list<Range> ranges = {
      {"robot.foot_radius", config.robot.foot_radius.value_or(0), 0, 1},
      {"robot.foot_offset", config.robot.foot_offset.norm(), 0, 10},
      {"imu.gyro_noise", config.imu.gyro_noise, 1e-8, 1},
      {"imu.accelerometer_noise", config.imu.accelerometer_noise, 1e-7, 10},
      {"imu.gyro_bias_walk", config.imu.gyro_bias_walk, 0, 1},
      {"imu.accelerometer_bias_walk", config.imu.accelerometer_bias_walk, 0, 10},
      {"imu.gyro_bias", config.imu.gyro_bias, 0, 1},
      {"imu.accelerometer_bias", config.imu.accelerometer_bias, 0, 5},
      {"imu.gravity", config.imu.gravity, 0.1, 30},
      {"imu.accelerometer_range", config.imu.accelerometer_range.value_or(10), 10, 1e4},
      {"imu.gyro_range", config.imu.gyro_range.value_or(1), 0.1, 1e4},
      {"imu.accelerometer_scale", config.imu.accelerometer_scale.cwiseAbs().minCoeff(), 1e-6, 1e6},
      {"imu.gyro_scale", config.imu.gyro_scale.cwiseAbs().minCoeff(), 1e-6, 1e6},
      {"legs.time_offset", config.legs.time_offset, -kMostOffset, kMostOffset},
      {"lidar.time_offset", config.lidar.time_offset, -kMostOffset, kMostOffset},
      {"gps.time_offset", config.gps.time_offset, -kMostOffset, kMostOffset},
      {"legs.encoder_noise", config.legs.encoder_noise, 0, 1},
      {"legs.foot_position_noise", config.legs.foot_position_noise, 1e-5, 1},
      {"legs.foot_creep", config.legs.foot_creep, 0, 10},
      {"legs.slip_speed", config.legs.slip_speed, 0.01, 100},
      {"contact.force_threshold", config.contact.force_threshold.value_or(0), 0, 1e15},
      {"contact.observer_bandwidth", config.contact.observer_bandwidth, 1, 1e4},
      {"lidar.position", config.lidar.body_from_lidar.position.norm(), 0, 100},
      {"lidar.min_range", config.lidar.min_range, 0, 100},
      {"lidar.max_range", config.lidar.max_range, config.lidar.min_range + 1, 1000},
      {"gps.position", config.gps.position.norm(), 0, 100},
      {"gps.origin (latitude)", origin.latitude_deg, -90, 90},
      {"gps.origin (longitude)", origin.longitude_deg, -360, 360},
      {"gps.origin (altitude)", origin.altitude_m, -1e5, 1e5},
      {"odometry.position", config.odometry.body_from_sensor.position.norm(), 0, 100},
      {"odometry.time_offset", config.odometry.time_offset, -kMostOffset, kMostOffset},
      {"output.rate", config.output.rate == 0 ? 1 : config.output.rate, 1e-3, 1e6},
      {"estimator.window", static_cast<double>(config.estimator.window), 1, 100},
      {"estimator.iterations", static_cast<double>(config.estimator.iterations), 1, 10},
      {"estimator.history", config.estimator.history, 0.2, 10},
  };
  for (const auto& [key, value, least, most] : ranges) {
    if (!(value >= least && value <= most)) {
      return base::BadInput(key, ": ", value, " is out of range. Give a value from ", least, " to ",
                            most, ".");
    }
  }
  std::vector<std::string> refined;
  refined.reserve(base::kCalibratedKeys.size());
  for (const base::CalibratedKey& each : base::kCalibratedKeys) refined.emplace_back(each.key);
  for (const std::string& key : config.calibration.fixed) {
    if (std::ranges::count(refined, key) == 0)
      return base::BadInput("calibration.fixed: '", key, "' is no setting that is refined.",
                            base::DidYouMean(key, refined));
  }
  if (config.estimator.smoothed == Smoothing::kLagged &&
      config.estimator.type != EstimatorType::kSmoother) {
    return base::BadInput(
        "estimator.smoothed: the filter has no window to lag by. Use whole_log, or set "
        "estimator.type: smoother.");
  }
  return absl::OkStatus();
}

}  // namespace surefoot
