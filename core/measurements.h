// What a pipeline takes in. Per-foot values are in the order of RobotConfig::feet.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <variant>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "core/config.h"
#include "core/types.h"

namespace surefoot {

// In the IMU's frame, averaged over the interval that ends at the stamp.
struct ImuSample {
  Stamp stamp{};
  Vector3 angular_velocity = Vector3::Zero();
  Vector3 specific_force = Vector3::Zero();  // +g along "up" at rest.
};

using JointValues = absl::InlinedVector<double, 12>;

// In the order of Robot::joint_names(). Velocity and effort may be empty.
struct JointSample {
  Stamp stamp{};
  JointValues position;
  JointValues velocity;
  JointValues effort;
};

// For robots that do their own kinematics.
struct FeetSample {
  Stamp stamp{};
  std::array<bool, kMaxFeet> measured{};
  std::array<Vector3, kMaxFeet> position{};  // In the IMU frame.
};

struct ContactSample {
  Stamp stamp{};
  std::array<bool, kMaxFeet> contact{};
};

struct ForceSample {
  Stamp stamp{};
  std::array<double, kMaxFeet> force{};  // In any unit.
};

struct GpsFix {
  Stamp stamp{};
  bool has_fix = true;
  Geodetic position;
  Vector3 std_enu = Vector3::Zero();  // Zero means unknown.
};

struct ScanPoint {
  float x = 0;
  float y = 0;
  float z = 0;
  float time = 0;  // Seconds after the scan's stamp.
};

// In the LiDAR's frame.
struct Scan {
  Stamp stamp{};
  std::vector<ScanPoint> points;
  size_t lidar = 0;  // 0 for Config::lidar, and from 1 on for those of Config::lidars.
};

// Another program's pose of the frame that OdometryConfig mounts, in its own drifting frame.
struct OdometryPose {
  Stamp stamp{};
  Pose pose;
  Vector6 variance = Vector6::Zero();  // Position, then rotation. Zero means unknown.
  uint32_t resets = 0;                 // It changes when the program starts a new frame.
};

// The pose in `world` of the frame that PoseConfig mounts.
struct AbsolutePose {
  Stamp stamp{};
  Vector3 position = Vector3::Zero();
  std::optional<Matrix3> rotation;
  double position_std = 0;  // Zero means unknown, as for the next.
  double rotation_std = 0;
};

// proto/surefoot/v1/measurements.proto explains it.
struct PoseSetting {
  Pose pose;
  bool of_imu = false;
  bool keep_height = false;
  double position_std = 0;
  double heading_std = 0;
  std::optional<Pose> odom;
  bool exact_in_map = false;
  std::optional<Floor> floor;
};

using Measurement = std::variant<ImuSample, JointSample, FeetSample, ContactSample, ForceSample,
                                 GpsFix, Scan, OdometryPose, AbsolutePose>;

}  // namespace surefoot
