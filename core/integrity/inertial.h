// The IMU as a witness: where it alone would have taken the body.
#pragma once

#include "core/integrity/evidence.h"
#include "core/model/belief.h"

namespace surefoot::integrity {

// A solution that starts from the estimate, and takes no correction from then on.
struct InertialSolution {
  static InertialSolution From(const model::Belief& belief, double gravity);

  // The IMU's samples of one interval, preintegrated without the start's biases.
  struct Interval;
  void Advance(const Interval& interval);

  // Of its change of velocity over `seconds` since it started.
  Matrix3 VelocityCovariance() const;

  Matrix3 attitude = Matrix3::Identity();
  Vector3 velocity = Vector3::Zero();
  Vector3 gyro_bias = Vector3::Zero();
  Vector3 accelerometer_bias = Vector3::Zero();
  double gravity = 0;
  // At the start: the covariance of the errors of attitude and of the accelerometer's bias, and the
  // variance of the gyro's.
  Matrix6 tilt_and_bias_covariance = Matrix6::Zero();
  double gyro_bias_variance = 0;

  // Since the start.
  double seconds = 0;
  Vector3 miss = Vector3::Zero();  // Its translation, less the predicted one.
  Matrix3 attitude_integral = Matrix3::Zero();
  double tilt_variance = 0;      // By the gyro's noise.
  double velocity_variance = 0;  // By the accelerometer's.
  double velocity_drift = 0;     // A deviation, by the accelerometer's scale and its impacts.

  // Only one that has not advanced is ever kept.
  void Serialize(base::Archive archive) {
    archive.Transient(attitude, velocity, gyro_bias, accelerometer_bias, gravity,
                      tilt_and_bias_covariance, gyro_bias_variance);
  }
};

struct InertialSolution::Interval {
  // `state` ends the step that `motion` drove.
  void Add(const model::Motion& motion, const model::State& state);
  double seconds() const { return Seconds(to - from); }

  Stamp from{};
  Stamp to{};
  InertialSolution start;
  // In the body's frame at the start, with gravity still in them.
  Matrix3 rotation = Matrix3::Identity();
  Vector3 velocity = Vector3::Zero();
  Vector3 translation = Vector3::Zero();
  Vector3 predicted = Vector3::Zero();  // The estimator's translation, in the world.
  double rotation_variance = 0;
  double velocity_variance = 0;
  double jolts = 0;  // The integral of the acceleration's size.

  void Serialize(base::Archive archive) {
    archive.Transient(from, to, start, rotation, velocity, translation, predicted,
                      rotation_variance, velocity_variance, jolts);
  }
};

}  // namespace surefoot::integrity
