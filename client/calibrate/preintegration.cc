#include "client/calibrate/preintegration.h"

#include "core/imu/imu_input.h"
#include "core/lie/so3.h"

namespace surefoot::calibrate {
namespace {

// Over a longer time without a sample, the body may have turned and sped up as briskly as this.
constexpr double kGapS = 0.045;
constexpr double kPeriodsInAGap = 3;
constexpr double kUnseenRate = 1;
constexpr double kUnseenAcceleration = 5;

// What a slower IMU misses between its samples goes with the motion, and does not average out.
constexpr double kSlowPeriodS = 0.02;

}  // namespace

Preintegration::Preintegration(const Walk& walk, const ImuConfig& config, const Vector3& gyro_bias,
                               const Vector3& accelerometer_bias) {
  std::vector<std::string> warnings;
  health::Monitor monitor(warnings);
  imu::ImuInput input(config, false, monitor);
  double period_s = 1;
  for (const Measurement& measurement : walk.streams[Sensor::kImu]) {
    ImuSample sample = std::get<ImuSample>(measurement);
    if (!input.Screen(sample)) continue;
    if (sums_.empty()) sums_.push_back({sample.stamp});
    if (sample.stamp <= end()) continue;
    const model::Motion motion = input.MotionTo(sample, end());
    Sum sum = sums_.back();
    const double dt = Seconds(sample.stamp - std::exchange(sum.stamp, sample.stamp));
    const Vector3 turn = dt * (motion.angular_velocity - gyro_bias);
    const Matrix3 half = lie::ExpSo3(turn / 2);
    Delta& delta = sum.delta;
    const Vector3 gain = dt * delta.turn * half * (motion.specific_force - accelerometer_bias);
    delta.distance += dt * (delta.speed + gain / 2);
    delta.speed += gain;
    delta.turn = lie::Orthonormalized(delta.turn * half * half);
    const double unseen_s =
        dt > std::max(kGapS, kPeriodsInAGap * std::exchange(period_s, dt)) ? dt : 0;
    const double counted_s = dt * std::max(1., dt / kSlowPeriodS);
    delta.turn_variance +=
        counted_s * (motion.gyro_noise2 + motion.heading_noise2) + Square(kUnseenRate * unseen_s);
    delta.speed_variance +=
        counted_s * motion.accelerometer_noise2 + Square(kUnseenAcceleration * unseen_s);
    sum.angle += turn;
    sums_.push_back(sum);
  }
}

Preintegration::Sum Preintegration::At(Stamp stamp) const {
  const auto after = std::clamp(std::ranges::lower_bound(sums_, stamp, {}, &Sum::stamp),
                                sums_.begin() + 1, sums_.end() - 1);
  const Sum& a = after[-1];
  const Sum& b = *after;
  const double dt = Seconds(stamp - a.stamp);
  const double share = dt / Seconds(b.stamp - a.stamp);
  const Vector3 gain = share * (b.delta.speed - a.delta.speed);
  const Vector3 turn = share * (b.angle - a.angle);
  return {stamp,
          {0, a.delta.turn * lie::ExpSo3(turn), a.delta.speed + gain,
           a.delta.distance + dt * (a.delta.speed + gain / 2),
           std::lerp(a.delta.turn_variance, b.delta.turn_variance, share),
           std::lerp(a.delta.speed_variance, b.delta.speed_variance, share)},
          a.angle + turn};
}

Delta Preintegration::Between(Stamp from, Stamp to) const {
  const Delta a = At(from).delta;
  const Delta b = At(to).delta;
  const double dt = Seconds(to - from);
  const Matrix3 back = a.turn.transpose();
  return {dt,
          back * b.turn,
          back * (b.speed - a.speed),
          back * (b.distance - a.distance - dt * a.speed),
          std::abs(b.turn_variance - a.turn_variance),
          std::abs(b.speed_variance - a.speed_variance)};
}

}  // namespace surefoot::calibrate
