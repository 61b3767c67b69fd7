// What a pipeline gives out. "Body" is the IMU's frame. `world` has z up, and is east-north-up once
// GPS has given the heading.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/config.h"
#include "core/types.h"

namespace surefoot {

// The last three are those of Config::lidars, in its order.
enum class Sensor : uint8_t {
  kImu,
  kLegs,
  kLidar,
  kGps,
  kOdometry,
  kPose,
  kLidar2,
  kLidar3,
  kLidar4
};
inline constexpr std::array kAllSensors = {Sensor::kImu,    Sensor::kLegs,     Sensor::kLidar,
                                           Sensor::kGps,    Sensor::kOdometry, Sensor::kPose,
                                           Sensor::kLidar2, Sensor::kLidar3,   Sensor::kLidar4};
inline constexpr std::array kLidars = {Sensor::kLidar, Sensor::kLidar2, Sensor::kLidar3,
                                       Sensor::kLidar4};

template <typename T>
struct PerSensor {
  T& operator[](Sensor sensor) { return values[static_cast<size_t>(sensor)]; }
  const T& operator[](Sensor sensor) const { return values[static_cast<size_t>(sensor)]; }
  std::array<T, kAllSensors.size()> values{};
};

enum class SensorState : uint8_t { kAbsent, kOk, kDegraded, kSilent };

struct SensorHealth {
  SensorState state = SensorState::kAbsent;
  std::string reason;    // Empty when absent or ok.
  double rate_hz = 0;    // Of the messages that were used, over the last second or so.
  double silence_s = 0;  // Since its last message came.
};

// proto/surefoot/v1/estimate.proto explains them.
enum class MapState : uint8_t { kNone, kMapping, kSearching, kAmbiguous, kLocalized, kOffMap };

struct MapHealth {
  const char* reason() const;  // Empty when mapping or localised.

  MapState state = MapState::kNone;
  uint32_t loops = 0;
};

struct Health {
  PerSensor<SensorHealth> sensors;
  uint32_t resets = 0;
  MapHealth map;
  std::vector<std::string> lidar_names;  // Of Config::lidars.
};

// Which parts of an estimate may be relied on.
struct Validity {
  static constexpr Validity All(bool valid) { return {valid, valid, valid, valid}; }
  bool all() const { return tilt && velocity && odom && world; }
  bool operator==(const Validity&) const = default;

  bool tilt = true;
  bool velocity = true;
  bool odom = true;
  bool world = true;
};

// Something that is wrong, or not yet known. docs/troubleshooting.md lists the codes.
struct Event {
  // Whether both are reports of one event, of which the end and the text may differ.
  bool IsSame(const Event& other) const { return code == other.code && start == other.start; }

  std::string code;    // As in "imu.unit".
  std::string sensor;  // Or "estimate", "map" or "session": the code without its last part.
  Stamp start{};
  std::optional<Stamp> end;  // Nothing while it lasts.
  std::string text;
};

// The plane through the places where the feet last stood.
struct Ground {
  double height = 0;                  // Of the base link, vertically above it. Zero without legs.
  Vector3 normal = Vector3::UnitZ();  // In the body frame.
};

struct FootState {
  bool contact = false;
  bool slipping = false;
};

// The settings that are calibrated online.
enum class Calibrated : uint8_t {
  kLidarRotation,
  kLidarPosition,
  kLidarTimeOffset,
  kGpsPosition,
  kGpsTimeOffset,
  kLegsTimeOffset,
  kOdometryRotation,
  kOdometryScale,
};

struct CalibratedValue {
  std::array<double, 4> value{};  // As its setting takes it, with zeros after.
  Vector3 std = Vector3::Zero();  // A rotation's is in rad, about the body's axes.
};

// Of one of Config::lidars.
struct LidarCalibration {
  std::string name;
  CalibratedValue rotation;
  CalibratedValue position;
  CalibratedValue time_offset;
};

// The values in use. A sensor that has not been used has none.
struct Calibration {
  std::optional<CalibratedValue>& operator[](Calibrated what) {
    return values[static_cast<size_t>(what)];
  }
  const std::optional<CalibratedValue>& operator[](Calibrated what) const {
    return values[static_cast<size_t>(what)];
  }
  std::array<std::optional<CalibratedValue>, 8> values;
  std::vector<LidarCalibration> lidars;
};

// An estimate for RobotConfig::base_link. Covariances have the linear part first.
struct BaseState {
  Pose world_from_base;
  Pose odom_from_base;
  Vector3 linear_velocity = Vector3::Zero();  // This and the next are along its own axes.
  Vector3 angular_velocity = Vector3::Zero();
  Matrix6 world_covariance = Matrix6::Zero();
  Matrix6 odom_covariance = Matrix6::Zero();
  Matrix6 twist_covariance = Matrix6::Zero();
};

struct Estimate {
  BaseState Base() const;

  Stamp stamp{};
  Pose world_from_body;                        // May jump.
  Pose odom_from_body;                         // Never jumps, but drifts.
  Vector3 velocity = Vector3::Zero();          // In the world frame.
  Vector3 angular_velocity = Vector3::Zero();  // In the body frame.
  Vector3 gyro_bias = Vector3::Zero();
  Vector3 accelerometer_bias = Vector3::Zero();
  Matrix6 pose_covariance = Matrix6::Zero();  // Position, then turns about the world's axes.
  Matrix3 velocity_covariance = Matrix3::Zero();
  Matrix3 gyro_bias_covariance = Matrix3::Zero();
  Matrix3 accelerometer_bias_covariance = Matrix3::Zero();
  int foot_count = 0;
  std::array<FootState, kMaxFeet> feet{};
  uint32_t frame = 0;  // How many FrameChanges came before it.
  bool earth_aligned = false;
  std::optional<Geodetic> geodetic;
  Health health;
  double leg_innovation_m = 0;  // The furthest that a stance foot was from its prediction.
  bool trusted = true;          // All four parts of `valid`.
  Calibration calibration;
  Matrix6 odom_covariance = Matrix6::Zero();  // How far it may have drifted since the start.
  Matrix3 body_velocity_covariance = Matrix3::Zero();
  double gyro_variance = 0;  // Of the last sample's noise.
  Pose body_from_base;
  Vector6 base_motion = Vector6::Zero();  // By its joints, in the body frame: linear, then angular.
  std::array<std::array<float, 3>, kMaxFeet> foot_positions{};  // In the body frame.
  Validity valid;
  // Those that are open, and those that have ended since the estimate before. Whenever a part is
  // not valid, an open one says why.
  std::vector<Event> events;
  Ground ground;
  bool placed = false;         // Whether `world` is the frame of the absolute poses.
  std::optional<Floor> floor;  // Nothing until the legs have been heard, for 0.25 s at most.
};

// A past state, improved by what was measured after it.
struct SmoothedState {
  Stamp stamp{};
  Pose world_from_body;
  Vector3 velocity = Vector3::Zero();
  uint32_t frame = 0;
};

// The world frame was replaced, by GPS, absolute poses, a map or a pose that was set. This carries
// earlier poses over.
struct FrameChange {
  Pose new_from_old;
  bool heading_only = false;  // Positions and velocities already followed GPS, so they stay.
};

// What became of one scan.
struct ScanReport {
  Stamp stamp{};          // The middle of its sweep.
  std::string rejection;  // Empty if it was used.
  Pose world_from_body;
  uint32_t frame = 0;
  int iterations = 0;
  int inliers = 0;
  double overlap = 0;
  double rms_m = 0;
  int constrained_directions = 0;
  std::vector<Eigen::Vector3f> points;  // In the body frame, if LidarConfig::send_points.
  // While a map is made: where the body was against one of its keyframes, which loops move.
  uint32_t keyframe = 0;
  std::optional<Pose> keyframe_from_body;
  std::string lidar;  // Its name among Config::lidars. Empty for the first LiDAR.
  Pose odom_from_body;
  // With OutputConfig::clouds: the deskewed scan without the robot itself, in the body frame.
  std::vector<Eigen::Vector3f> cloud;
};

// An elevation map of the ground around the robot: a square grid along the axes of `odom`, row by
// row. A cell that is not known has NaN.
struct Terrain {
  Eigen::Vector2d CenterOf(int cell) const {
    return first_center +
           resolution *
               Eigen::Vector2i(cell % cells_per_side, cell / cells_per_side).cast<double>();
  }

  Stamp stamp{};
  Eigen::Vector2d first_center = Eigen::Vector2d::Zero();
  double resolution = 0;
  int cells_per_side = 0;
  std::vector<float> heights;     // z in `odom`.
  std::vector<float> deviations;  // Their standard deviations.
};

// How far a scan, a fix or an outside pose was from its prediction.
struct Innovation {
  Stamp stamp{};
  Sensor sensor = Sensor::kGps;
  double distance_m = 0;
  double test_ratio = 0;  // Above 1 it fails the chi-square test.
  bool used = false;
};

struct Output {
  std::vector<Estimate> estimates;
  std::vector<SmoothedState> smoothed;
  std::vector<FrameChange> frame_changes;
  std::vector<ScanReport> scans;
  std::vector<Innovation> innovations;
  std::vector<std::string> warnings;
  std::vector<Terrain> terrains;

  // Empties it and keeps its buffers.
  void Clear() {
    estimates.clear();
    smoothed.clear();
    frame_changes.clear();
    scans.clear();
    innovations.clear();
    warnings.clear();
    terrains.clear();
  }
};

struct SensorCounts {
  uint64_t used = 0;
  uint64_t rejected = 0;  // Invalid, out of order, or at odds with the estimate.
  uint64_t dropped = 0;   // Too late, or there was no time for it.
};

struct MapSummary {
  MapHealth health;
  uint32_t keyframes = 0;
  std::optional<double> localized_after_s;  // From the first estimate.
  double ms_per_scan = 0;
  uint32_t id = 0;  // Tells one map from another.
};

struct Summary {
  PerSensor<SensorCounts> counts;
  std::vector<std::string> warnings;
  uint32_t resets = 0;
  double estimator_us_per_step = 0;
  double icp_ms_per_scan = 0;
  Calibration calibration;
  MapSummary map;
  std::vector<Event> events;             // As the next estimate would have them.
  std::vector<std::string> lidar_names;  // Of Config::lidars.
};

}  // namespace surefoot
