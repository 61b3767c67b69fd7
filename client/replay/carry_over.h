#pragma once

#include <functional>
#include <optional>

#include "absl/status/status.h"
#include "core/evaluation/earth_alignment.h"
#include "files/spool.h"
#include "proto/geometry.h"
#include "surefoot/v1/estimate.pb.h"

namespace surefoot::replay {

inline Vector3 StdOf(const Matrix3& covariance) {
  return covariance.diagonal().cwiseAbs().cwiseSqrt();
}

// A state on its way to a file.
struct StateRow {
  Stamp stamp{};
  uint32_t frame = 0;
  Eigen::Quaterniond orientation = Eigen::Quaterniond::Identity();
  Vector3 position = Vector3::Zero();
  Vector3 velocity = Vector3::Zero();
  Matrix3 position_covariance = Matrix3::Zero();
  Matrix3 velocity_covariance = Matrix3::Zero();
  Matrix3 rotation_covariance = Matrix3::Zero();
  Vector3 gyro_bias = Vector3::Zero();
  Vector3 accelerometer_bias = Vector3::Zero();
  std::array<v1::FootState, kMaxFeet> feet{};
  double leg_innovation_m = 0;
  PerSensor<double> rates_hz;
  PerSensor<float> silences_s;
  Eigen::Quaterniond odom_orientation = Eigen::Quaterniond::Identity();
  Vector3 odom_position = Vector3::Zero();
  bool trusted = true;
  Validity valid;
  Vector3 angular_velocity = Vector3::Zero();  // About the axes of `orientation`.
  double height = 0;
  // These too are along those axes, and the feet from `position`.
  Vector3 ground_normal = Vector3::UnitZ();
  std::array<Eigen::Vector3f, kMaxFeet> foot_positions{};

  // How the base link differs, in the body frame, so that a change of the world leaves it alone.
  struct Base {
    Pose body_from_base;
    Vector3 velocity = Vector3::Zero();
    Matrix3 position_covariance = Matrix3::Zero();
    Vector3 angular_velocity = Vector3::Zero();  // Its own, about its own axes.
  };
  Base base;
  StateRow OfBase() const;
  // With the pose and the velocity of `odom` in place of those in the world.
  StateRow InOdom() const;

  static StateRow From(const v1::Estimate& estimate, bool with_base);
  static StateRow From(int64_t stamp_ns, uint32_t frame, const v1::Pose& pose);

  Pose pose() const { return {orientation.toRotationMatrix(), position}; }
};

// Holds rows, in a temporary file, until they can be passed on in east-north-up.
class RowBuffer {
 public:
  RowBuffer(const evaluation::EarthAlignment& alignment,
            std::function<void(const StateRow&)> pass_on)
      : alignment_(alignment), pass_on_(std::move(pass_on)) {}

  absl::Status Add(const StateRow& row);

  // Passes on what is held, if the alignment has settled.
  void Flush();

 private:
  void PassOn(StateRow row) const;

  const evaluation::EarthAlignment& alignment_;
  std::function<void(const StateRow&)> pass_on_;
  files::Spool<StateRow> held_;
  std::optional<StateRow> first_aligned_;
};

}  // namespace surefoot::replay
