// The motion model that both estimators share.
#pragma once

#include <array>

#include "core/base/archive.h"
#include "core/model/state.h"
#include "core/types.h"

namespace surefoot::model {

// What drives the state up to `stamp`. Noises are squared continuous densities.
struct Motion {
  Stamp stamp{};
  // Without an IMU the body keeps its velocity, and turns at a guessed `angular_velocity`.
  bool inertial = true;
  Vector3 angular_velocity = Vector3::Zero();
  Vector3 specific_force = Vector3::Zero();
  double gravity = 0;
  double gyro_noise2 = 0;
  double accelerometer_noise2 = 0;
  double gyro_bias_walk2 = 0;
  double accelerometer_bias_walk2 = 0;
  base::Stamping stamping;
  double heading_noise2 = 0;  // Beside the gyro's, about the vertical alone.

  void Serialize(base::Archive archive) {
    archive.Lasting("stamp", stamp);
    archive.Lasting("inertial", inertial);
    archive.Lasting("angular_velocity", angular_velocity);
    archive.Lasting("specific_force", specific_force);
    archive.Lasting("gravity", gravity);
    archive.Lasting("gyro_noise2", gyro_noise2);
    archive.Lasting("accelerometer_noise2", accelerometer_noise2);
    archive.Lasting("gyro_bias_walk2", gyro_bias_walk2);
    archive.Lasting("accelerometer_bias_walk2", accelerometer_bias_walk2);
    archive.Lasting("stamping", stamping);
    archive.Lasting("heading_noise2", heading_noise2);
  }
};

// How the error moves over one step. With g = (0, 0, -gravity), u = R zeta_w and a = R zeta_a:
//
//   xi_R' = xi_R                                   - dt u
//   xi_v' = xi_v + dt g^ xi_R             - dt a   - dt velocity_lever^ u
//   xi_p' = xi_p + dt xi_v + dt²/2 (g^ xi_R - a)   - dt position_lever^ u
//   xi_d' = xi_d                                   - dt foot_lever^ u
//
// White sensor noise enters as the biases do.
struct Transition {
  double dt = 0;
  double gravity = 0;
  bool biased = true;
  Matrix3 rotation = Matrix3::Identity();  // R, half way through the step.
  Vector3 velocity_lever = Vector3::Zero();
  Vector3 position_lever = Vector3::Zero();
  int feet = 0;
  std::array<Vector3, kMaxFeet> foot_lever{};  // Zero for a foot that swings.
  double gyro_noise2 = 0;
  double heading_noise2 = 0;
  double accelerometer_noise2 = 0;
  double gyro_bias_walk2 = 0;
  double accelerometer_bias_walk2 = 0;
};

// Moves `state` to the motion's stamp and returns the linearisation of that move.
Transition Predict(const Motion& motion, State& state);

}  // namespace surefoot::model
