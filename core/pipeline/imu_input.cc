#include "core/pipeline/imu_input.h"

#include "core/lag.h"
#include "core/pipeline/inbox.h"

namespace surefoot {
namespace {

using std::chrono_literals::operator""s;

// Far beyond the range of any IMU, even one that reports degrees.
constexpr double kMaxRate = 1e4;
constexpr double kMaxForce = 1e4;

// A stamp further than this from the last one is a jump, once so many samples agree on it. Going
// back takes more, because a recorder that repeats a few samples is commoner than a clock reset.
constexpr Stamp kJump = 1s;
constexpr size_t kSamplesToGoForward = 2;
constexpr size_t kSamplesToGoBack = 5;

// Across a longer silence nothing is left of the estimate.
constexpr Stamp kLongestGap = 60s;

// What a signal does between its samples is unknown, in proportion to how much it changes from one
// to the next. This makes impacts, vibration and slow IMUs count as the noise that they are.
// For white noise, half the square of that change is exactly its variance.
constexpr double kRoughnessShare = 0.5;
constexpr double kRoughnessS = 0.02;

// Densities for a body that coasts: it may change its speed and turn as briskly as a robot can.
constexpr double kCoastingTurn = 0.5;
constexpr double kCoastingAcceleration = 2;

}  // namespace

ImuInput::Admitted ImuInput::Admit(const ImuSample& sample) {
  // Written so that a NaN fails.
  if (!(sample.angular_velocity.norm() < kMaxRate && sample.specific_force.norm() < kMaxForce)) {
    monitor_.Reject(Sensor::kImu, kNotFinite);
    return {};
  }
  const auto follows = [&](Stamp earlier) {
    return sample.stamp > earlier && sample.stamp - earlier <= kJump;
  };
  const bool in_step = !last_admitted_ || follows(*last_admitted_);
  if (!in_step && std::chrono::abs(sample.stamp - *last_admitted_) <= kJump) {
    monitor_.Reject(Sensor::kImu, kOutOfOrder);
    return {};
  }
  if (!held_.empty() && (in_step || !follows(held_.back().stamp))) {
    for (; !held_.empty(); held_.pop_back()) monitor_.Reject(Sensor::kImu, kOutOfOrder);
  }
  held_.push_back(sample);
  const Stamp jump = in_step ? Stamp() : sample.stamp - *last_admitted_;
  if (!in_step && held_.size() < (jump > Stamp() ? kSamplesToGoForward : kSamplesToGoBack))
    return {};
  last_admitted_ = sample.stamp;
  return {std::exchange(held_, {}), jump < Stamp() || jump > kLongestGap};
}

Motion ImuInput::MotionTo(const ImuSample& sample, Stamp from) {
  const ImuSample previous = std::exchange(previous_, sample).value_or(sample);
  if (sample.stamp - from > kImuSilence) {
    monitor_.Fault(Sensor::kImu,
                   "it has a gap of more than half a second, which was coasted over.");
    return Coast(sample.stamp);
  }
  const double dt = Seconds(sample.stamp - from);
  const auto track = [&](double& roughness, const Vector3& change) {
    roughness += LagGain(dt, kRoughnessS) * (change.squaredNorm() / 3 * dt - roughness);
    return kRoughnessShare * roughness;
  };
  return {
      .stamp = sample.stamp,
      .angular_velocity = sample.angular_velocity,
      .specific_force = sample.specific_force,
      .gravity = config_.gravity,
      .gyro_noise2 = Square(config_.gyro_noise) +

                     track(gyro_roughness_, sample.angular_velocity - previous.angular_velocity),
      .accelerometer_noise2 =
          Square(config_.accelerometer_noise) +

          track(accelerometer_roughness_, sample.specific_force - previous.specific_force),
      .gyro_bias_walk2 = Square(config_.gyro_bias_walk),
      .accelerometer_bias_walk2 = Square(config_.accelerometer_bias_walk)};
}

Motion ImuInput::Coast(Stamp to) const {
  return {.stamp = to,
          .inertial = false,
          .gyro_noise2 = Square(kCoastingTurn),
          .accelerometer_noise2 = Square(kCoastingAcceleration),
          .gyro_bias_walk2 = Square(config_.gyro_bias_walk),
          .accelerometer_bias_walk2 = Square(config_.accelerometer_bias_walk)};
}

}  // namespace surefoot
