#include "core/model/start_up.h"

#include "core/lie/so3.h"

namespace surefoot::model {
namespace {

// The first sample mistakes acceleration for tilt: 3 m/s² in mid-stride, or 1 m/s² on wheels.
constexpr double kWalkingTiltStd = 0.3;
constexpr double kDrivingTiltStd = 0.1;

constexpr double kWalkingSpeedStd = 2;
constexpr double kDrivingSpeedStd = 15;

// Below this the body is falling, and the accelerometer shows no vertical.
constexpr double kLeastForce = 1;

// Level, with the body's x axis heading along the world's, unless that axis points up or down.
Matrix3 Upright(const Vector3& up) {
  const Vector3 forward = std::abs(up.x()) < 0.95 ? Vector3::UnitX() : Vector3::UnitZ();
  const Vector3 left = up.cross(forward).normalized();
  Matrix3 world_from_body;
  world_from_body << left.cross(up).transpose(), left.transpose(), up.transpose();
  return world_from_body;
}

}  // namespace

Belief FirstBelief(const Config& config, Stamp stamp,
                   const std::optional<Vector3>& specific_force) {
  Belief belief(static_cast<int>(config.robot.feet.size()));
  belief.state.stamp = stamp;
  if (specific_force && specific_force->norm() > kLeastForce) {
    belief.state.rotation() = Upright(specific_force->normalized());
  }
  const auto doubt = [&](int index, const Vector3& std) {
    belief.error.AddNoise<3>(index, std.cwiseAbs2().asDiagonal());
  };
  // The start defines position and heading. A trace of variance keeps the covariance invertible.
  const bool legged = !config.robot.feet.empty();
  const double tilt = legged ? kWalkingTiltStd : kDrivingTiltStd;
  doubt(kRotation, {tilt, tilt, 1e-4});
  doubt(kPosition, Vector3::Constant(1e-4));
  const double speed = legged ? kWalkingSpeedStd : kDrivingSpeedStd;
  doubt(kVelocity, {speed, speed, kWalkingSpeedStd});
  doubt(kGyroBias, Vector3::Constant(config.imu.gyro_bias));
  doubt(kAccelerometerBias, Vector3::Constant(config.imu.accelerometer_bias));
  return belief;
}

}  // namespace surefoot::model
