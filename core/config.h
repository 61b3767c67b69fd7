// The settings of a pipeline. proto/surefoot/v1/config.proto explains each under the same name,
// and a test holds the defaults here equal to the defaults there.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/types.h"

namespace surefoot {

struct Geodetic {
  double latitude_deg = 0;
  double longitude_deg = 0;
  double altitude_m = 0;  // Above the WGS 84 ellipsoid.
  bool operator==(const Geodetic&) const = default;
};

struct RobotConfig {
  std::string urdf;  // The XML itself.
  std::string imu_link;
  std::vector<std::string> feet;
  std::optional<double> foot_radius;
  std::string base_link;
  Vector3 foot_offset = Vector3::Zero();
  bool operator==(const RobotConfig&) const = default;
};

enum class AccelerometerUnit { kMetersPerSecond2, kG };
enum class AngleUnit { kRadians, kDegrees };

struct ImuConfig {
  double gyro_noise = 3e-4;
  double accelerometer_noise = 3e-3;
  double gyro_bias_walk = 2e-5;
  double accelerometer_bias_walk = 5e-4;
  double gyro_bias = 0.01;
  double accelerometer_bias = 0.1;
  double gravity = kStandardGravity;
  AccelerometerUnit accelerometer_unit = AccelerometerUnit::kMetersPerSecond2;
  AngleUnit gyro_unit = AngleUnit::kRadians;
  Matrix3 rotation = Matrix3::Identity();
  std::optional<double> accelerometer_range;
  std::optional<double> gyro_range;
  Vector3 accelerometer_scale = Vector3::Ones();
  Vector3 gyro_scale = Vector3::Ones();
  bool operator==(const ImuConfig&) const = default;
};

struct LegConfig {
  double encoder_noise = 1e-3;
  double foot_position_noise = 1e-3;
  double foot_creep = 0.02;
  bool slip_rejection = true;
  double slip_speed = 0.25;
  AngleUnit joint_unit = AngleUnit::kRadians;
  std::vector<std::string> reversed_rates;
  std::vector<std::string> swap_joints;
  std::vector<std::string> swap_contacts;
  double time_offset = 0;
  std::vector<std::string> reversed_joints;
  std::vector<std::string> offset_joints;
  std::vector<double> joint_offsets;
  bool operator==(const LegConfig&) const = default;
};

enum class ContactSource { kAuto, kFlags, kForces, kTorques, kKinematics };

struct ContactConfig {
  ContactSource source = ContactSource::kAuto;
  std::optional<double> force_threshold;
  double observer_bandwidth = 200;
  bool operator==(const ContactConfig&) const = default;
};

enum class LidarMode { kAided, kIndependent };

struct LidarConfig {
  Pose body_from_lidar;
  LidarMode mode = LidarMode::kAided;
  double min_range = 0.5;
  double max_range = 100;
  bool send_points = false;
  double time_offset = 0;
  // With a link, a position of zero is the URDF's, and so is the identity unless it is `given`.
  std::string link;
  bool rotation_given = false;
  std::string name;  // Of one of Config::lidars.
  bool operator==(const LidarConfig&) const = default;
};

struct GpsConfig {
  Vector3 position = Vector3::Zero();
  std::optional<Geodetic> origin;
  double time_offset = 0;
  std::string link;
  bool operator==(const GpsConfig&) const = default;
};

struct OdometryConfig {
  Pose body_from_sensor;
  double time_offset = 0;
  std::string link;  // As for the LiDAR.
  bool rotation_given = false;
  double scale = 1;
  bool operator==(const OdometryConfig&) const = default;
};

struct PoseConfig {
  Pose body_from_marker;
  double time_offset = 0;
  std::string link;  // As for the LiDAR.
  bool rotation_given = false;
  bool operator==(const PoseConfig&) const = default;
};

struct OutputConfig {
  double rate = 0;
  bool clouds = false;
  bool operator==(const OutputConfig&) const = default;
};

struct TerrainConfig {
  bool enabled = false;
  double size = 4;
  double resolution = 0.05;
  double rate = 10;
  bool operator==(const TerrainConfig&) const = default;
};

enum class EstimatorType { kFilter, kSmoother };
enum class Smoothing { kNone, kLagged, kWholeLog };

struct EstimatorConfig {
  EstimatorType type = EstimatorType::kFilter;
  int window = 15;
  int iterations = 1;
  bool contact_loops = true;
  Smoothing smoothed = Smoothing::kNone;
  double history = 1.5;
  bool operator==(const EstimatorConfig&) const = default;
};

struct CalibrationConfig {
  std::vector<std::string> fixed;
  bool operator==(const CalibrationConfig&) const = default;
};

struct PlaceMap;  // See ReadMap in pipeline.h.
using SharedMap = std::shared_ptr<const PlaceMap>;

struct MapConfig {
  bool build = false;
  SharedMap given;  // The map that map.name stands for.
  bool unfinished = false;
  bool correct_world = true;
  bool in_use() const { return build || given != nullptr; }
  bool operator==(const MapConfig&) const = default;
};

struct Config {
  RobotConfig robot;
  ImuConfig imu;
  LegConfig legs;
  ContactConfig contact;
  LidarConfig lidar;
  GpsConfig gps;
  EstimatorConfig estimator;
  CalibrationConfig calibration;
  OdometryConfig odometry;
  OutputConfig output;
  MapConfig map;
  std::vector<LidarConfig> lidars;  // Up to three, beside `lidar`.
  PoseConfig pose;
  TerrainConfig terrain;
  bool operator==(const Config&) const = default;
};

// Checks every setting's range. The robot is checked when it is loaded.
absl::Status Validate(const Config& config);

}  // namespace surefoot
