// The vocabulary of the core. Units are SI; a transform is named `to_from_frame`.
#pragma once

#include <Eigen/Core>
#include <Eigen/Geometry>
#include <numbers>

#include "core/stamp.h"

namespace surefoot {

using Vector3 = Eigen::Vector3d;
using Vector6 = Eigen::Matrix<double, 6, 1>;
using Matrix3 = Eigen::Matrix3d;
using Matrix6 = Eigen::Matrix<double, 6, 6>;

inline constexpr int kMaxFeet = 8;

inline constexpr double kStandardGravity = 9.80665;
inline constexpr double kRadiansPerDegree = std::numbers::pi / 180;

constexpr double Square(double x) { return x * x; }

// A rigid transform.
struct Pose {
  Matrix3 rotation = Matrix3::Identity();
  Vector3 position = Vector3::Zero();

  Pose Inverse() const { return {rotation.transpose(), -(rotation.transpose() * position)}; }
  Vector3 operator*(const Vector3& point) const { return rotation * point + position; }
  [[gnu::always_inline]] Pose operator*(const Pose& other) const {
    return {rotation * other.rotation, *this * other.position};
  }
  bool operator==(const Pose&) const = default;
};

// The height of the floor where the robot began. proto/surefoot/v1/geometry.proto explains it.
struct Floor {
  double odom_z = 0;
  double world_z = 0;
  bool settled = false;
};

struct StampedPose {
  Stamp stamp{};
  Pose pose;
};

}  // namespace surefoot
