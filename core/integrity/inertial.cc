#include "core/integrity/inertial.h"

namespace surefoot::integrity {
namespace {

// An accelerometer's scale and axes, and the impacts that fall between its samples, shift its mean
// by this share of the acceleration that it measures.
constexpr double kAccelerationShare = 0.01;

}  // namespace

InertialSolution InertialSolution::From(const model::Belief& belief, double gravity) {
  const model::State& state = belief.state;
  const model::ErrorState& error = belief.error;
  const Matrix3 cross = error.Block(model::kRotation, model::kAccelerometerBias);
  Matrix6 covariance;
  covariance << error.Block(model::kRotation, model::kRotation), cross, cross.transpose(),
      error.Block(model::kAccelerometerBias, model::kAccelerometerBias);
  return {state.rotation(),
          state.velocity(),
          state.gyro_bias,
          state.accelerometer_bias,
          gravity,
          covariance,
          std::abs(error.Block(model::kGyroBias, model::kGyroBias).trace()) / 3};
}

void InertialSolution::Interval::Add(const model::Motion& motion, const model::State& state) {
  const double dt = Seconds(motion.stamp - std::exchange(to, motion.stamp));
  const Vector3 turn = dt * (motion.angular_velocity - start.gyro_bias);
  const Vector3 force = motion.specific_force - start.accelerometer_bias;
  const Vector3 impulse = rotation * (dt * (force + 0.5 * turn.cross(force)));
  translation += dt * (velocity + 0.5 * impulse);
  velocity += impulse;
  rotation *= lie::ExpSo3(turn);
  predicted += dt * (state.velocity() - 0.5 * dt * state.acceleration);
  rotation_variance += dt * motion.gyro_noise2;
  velocity_variance += dt * motion.accelerometer_noise2;
  jolts += dt * state.acceleration.norm();
}

void InertialSolution::Advance(const Interval& interval) {
  const double dt = interval.seconds();
  // The interval was integrated with its own biases, and this solution keeps its older ones.
  const Vector3 more_turn = dt * (interval.start.gyro_bias - gyro_bias);
  const Vector3 more_acceleration =
      attitude * (interval.start.accelerometer_bias - accelerometer_bias) -
      gravity * Vector3::UnitZ();
  miss += dt * (velocity + 0.5 * dt * more_acceleration) + attitude * interval.translation -
          interval.predicted;
  velocity += dt * more_acceleration + attitude * interval.velocity;
  attitude_integral += dt * attitude;
  attitude *= interval.rotation * lie::ExpSo3(more_turn);
  seconds += dt;
  tilt_variance += interval.rotation_variance;
  velocity_variance += interval.velocity_variance;
  velocity_drift += kAccelerationShare * interval.jolts;
}

Matrix3 InertialSolution::VelocityCovariance() const {
  // A tilt that grows turns gravity into a level acceleration.
  const double level =
      Square(gravity * seconds) * (tilt_variance / 3 + gyro_bias_variance * Square(seconds) / 4);
  // The error of the acceleration is g^ xi_R - R zeta_a. A tilt and a bias that cancel while the
  // robot walks straight no longer do once it has turned.
  Eigen::Matrix<double, 3, 6> jacobian;
  jacobian << seconds * lie::Hat({0, 0, -gravity}), -attitude_integral;
  Matrix3 covariance = jacobian * tilt_and_bias_covariance * jacobian.transpose();
  covariance.diagonal() += Vector3(level, level, 0);
  covariance.diagonal().array() += velocity_variance + Square(velocity_drift);
  return covariance;
}

}  // namespace surefoot::integrity
