#include "core/model/motion.h"

#include "core/lie/so3.h"

namespace surefoot::model {

Transition Predict(const Motion& motion, State& state) {
  Transition transition;
  const double dt = Seconds(motion.stamp - state.stamp);
  if (dt <= 0) return transition;

  const Vector3 gravity(0, 0, motion.inertial ? -motion.gravity : 0);
  state.angular_velocity = motion.angular_velocity;
  Vector3 specific_force = Vector3::Zero();
  if (motion.inertial) {
    state.angular_velocity -= state.gyro_bias;
    specific_force = motion.specific_force - state.accelerometer_bias;
  }
  const Matrix3 half_turn = lie::ExpSo3(0.5 * dt * state.angular_velocity);
  transition.rotation = state.rotation() * half_turn;
  const Vector3 world_force = transition.rotation * specific_force;
  state.acceleration = world_force + gravity;

  state.stamp = motion.stamp;
  state.stamping = motion.stamping;
  state.rotation() = transition.rotation * half_turn;
  state.position() += dt * (state.velocity() + 0.5 * dt * state.acceleration);
  state.velocity() += dt * state.acceleration;

  transition.dt = dt;
  transition.gravity = -gravity.z();
  transition.biased = motion.inertial;
  // A gyro error has turned the specific force by half its angle, on average, during the step.
  transition.velocity_lever = state.velocity() - 0.5 * dt * world_force;
  transition.position_lever = state.position() - 0.25 * dt * dt * world_force;
  transition.feet = state.feet();
  for (int i = 0; i < state.feet(); ++i) transition.foot_lever[i] = state.foot(i);
  transition.gyro_noise2 = motion.gyro_noise2;
  transition.heading_noise2 = motion.heading_noise2;
  transition.accelerometer_noise2 = motion.accelerometer_noise2;
  transition.gyro_bias_walk2 = motion.gyro_bias_walk2;
  transition.accelerometer_bias_walk2 = motion.accelerometer_bias_walk2;
  return transition;
}

}  // namespace surefoot::model
