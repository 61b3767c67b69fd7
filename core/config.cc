#include "core/config.h"

#include <initializer_list>

#include "core/base/calibrated.h"
#include "core/base/sections.h"
#include "core/base/spelling.h"
#include "core/base/status.h"

namespace surefoot {

namespace {

constexpr double kMostOffset = 4e9;

// Along a side. A grid is then about 1 MB on the wire.
constexpr double kMostTerrainCells = 400;

struct Range {
  std::string key;
  double value;
  double least;
  double most;
};

absl::Status CheckRanges(std::initializer_list<Range> ranges) {
  for (const auto& [key, value, least, most] : ranges) {
    if (!(value >= least && value <= most)) {
      return base::BadInput(key, ": ", value, " is out of range. Give a value from ", least, " to ",
                            most, ".");
    }
  }
  return absl::OkStatus();
}

// A name is part of a key, of a folder's name and of an event's code.
bool IsLidarName(const std::string& name) {
  constexpr size_t kLongest = 32;
  return !name.empty() && name.size() <= kLongest &&
         name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == std::string::npos;
}

absl::Status CheckLidars(const Config& config) {
  if (config.lidars.size() >= kLidars.size()) {
    return base::BadInput("lidars: ", config.lidars.size(), " are listed. List at most ",
                          kLidars.size() - 1, " beside `lidar`.");
  }
  if (!config.lidar.name.empty())
    return base::BadInput("lidar.name: only those of `lidars` have names. Remove it.");
  for (const LidarConfig& lidar : config.lidars) {
    if (!IsLidarName(lidar.name)) {
      return base::BadInput("lidars: '", lidar.name,
                            "' is no name for a LiDAR. Give each a `name` "
                            "of up to 32 small letters, digits and underscores.");
    }
    if (std::ranges::count(config.lidars, lidar.name, &LidarConfig::name) > 1)
      return base::BadInput("lidars: '", lidar.name, "' is listed twice. Give each its own name.");
  }
  for (const Sensor sensor : base::LidarsOf(config)) {
    const LidarConfig& lidar = base::LidarConfigOf(config, sensor);
    const std::string section = base::SectionOf(config, sensor);
    SUREFOOT_RETURN_IF_ERROR(
        CheckRanges({{section + ".time_offset", lidar.time_offset, -kMostOffset, kMostOffset},
                     {section + ".position", lidar.body_from_lidar.position.norm(), 0, 100},
                     {section + ".min_range", lidar.min_range, 0, 100},
                     {section + ".max_range", lidar.max_range, lidar.min_range + 1, 1000}}));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Validate(const Config& config) {
  SUREFOOT_RETURN_IF_ERROR(CheckLidars(config));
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
      {"gps.time_offset", config.gps.time_offset, -kMostOffset, kMostOffset},
      {"legs.encoder_noise", config.legs.encoder_noise, 0, 1},
      {"legs.foot_position_noise", config.legs.foot_position_noise, 1e-5, 1},
      {"legs.foot_creep", config.legs.foot_creep, 0, 10},
      {"legs.slip_speed", config.legs.slip_speed, 0.01, 100},
      {"contact.force_threshold", config.contact.force_threshold.value_or(0), 0, 1e15},
      {"contact.observer_bandwidth", config.contact.observer_bandwidth, 1, 1e4},
      {"gps.position", config.gps.position.norm(), 0, 100},
      {"gps.origin (latitude)", origin.latitude_deg, -90, 90},
      {"gps.origin (longitude)", origin.longitude_deg, -360, 360},
      {"gps.origin (altitude)", origin.altitude_m, -1e5, 1e5},
      {"odometry.position", config.odometry.body_from_sensor.position.norm(), 0, 100},
      {"odometry.time_offset", config.odometry.time_offset, -kMostOffset, kMostOffset},
      {"odometry.scale", config.odometry.scale, 1e-6, 1e6},
      {"pose.position", config.pose.body_from_marker.position.norm(), 0, 100},
      {"pose.time_offset", config.pose.time_offset, -kMostOffset, kMostOffset},
      {"output.rate", config.output.rate == 0 ? 1 : config.output.rate, 1e-3, 1e6},
      {"terrain.resolution", config.terrain.resolution, 0.02, 0.5},
      {"terrain.size", config.terrain.size, 1,
       std::min(20., kMostTerrainCells * config.terrain.resolution)},
      {"terrain.rate", config.terrain.rate == 0 ? 1 : config.terrain.rate, 1e-3, 100},
      {"estimator.window", static_cast<double>(config.estimator.window), 1, 100},
      {"estimator.iterations", static_cast<double>(config.estimator.iterations), 1, 10},
      {"estimator.history", config.estimator.history, 0.2, 10},
  };
  SUREFOOT_RETURN_IF_ERROR(CheckRanges(ranges));
  std::vector<std::string> refined;
  refined.reserve(base::kCalibratedKeys.size());
  for (const base::CalibratedKey& each : base::kCalibratedKeys) refined.emplace_back(each.key);
  for (const LidarConfig& lidar : config.lidars) {
    for (const char* key : {".rotation", ".position", ".time_offset"})
      refined.push_back(base::SectionOfLidar(lidar.name) + key);
  }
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
