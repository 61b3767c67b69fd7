#include "core/imu/imu_input.h"

#include "core/base/lag.h"
#include "core/timing/clock_watch.h"
#include "core/timing/inbox.h"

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

// Noise is measured over about the length of an impact.
constexpr double kRoughnessS = 0.02;

constexpr double kClippedShare = 0.98;

// Densities for a body that coasts: it may change its speed and turn as briskly as a robot can.
constexpr double kCoastingTurn = 0.5;
constexpr double kCoastingAcceleration = 2;

}  // namespace

ImuInput::Admitted ImuInput::Admit(ImuSample sample) {
  sample.angular_velocity = (config_.gyro_unit == AngleUnit::kDegrees ? kRadiansPerDegree : 1) *
                            config_.rotation * sample.angular_velocity;
  sample.specific_force =
      (config_.accelerometer_unit == AccelerometerUnit::kG ? kStandardGravity : 1) *
      config_.rotation * sample.specific_force;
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
  const bool jumped = jump < Stamp() || jump > kLongestGap;
  if (jumped)
    monitor_.CountReset("its clock jumped, or the log started over, so the estimate was reset.");
  return {std::exchange(held_, {}), jumped};
}

bool ImuInput::Use(const ImuSample& sample, std::optional<Stamp> now) {
  if (sample.stamp > now) return true;
  monitor_.Drop(Sensor::kImu,
                "its samples come more than half a second behind the other sensors'. Send "
                "them as they are measured.");
  return false;
}

Motion ImuInput::MotionTo(const ImuSample& sample, Stamp from) {
  check_.Add(sample);
  const ImuSample last = std::exchange(previous_[0], sample).value_or(sample);
  const ImuSample earlier = std::exchange(previous_[1], last).value_or(last);
  if (sample.stamp - from > kImuSilence) {
    monitor_.Fault(Sensor::kImu,
                   "it has a gap of more than half a second, which was coasted over.");
    return Coast(sample.stamp);
  }
  const double dt = Seconds(sample.stamp - from);
  // What a signal does between its samples is unknown, in proportion to how jagged they are. This
  // makes impacts, vibration and slow IMUs count as the noise that they are. For white noise, the
  // second difference has six times its variance on each of three axes.
  const auto noise2 = [&](Vector3 ImuSample::*signal, double quiet_noise,
                          const std::optional<double>& range, double& roughness) {
    const double jag2 = (sample.*signal - 2 * (last.*signal) + earlier.*signal).squaredNorm() / 18;
    roughness += LagGain(dt, kRoughnessS) * (jag2 * dt - roughness);
    // A clipped sample may be short by as much again as its range.
    const bool clipped =
        range && (config_.rotation.transpose() * (sample.*signal)).cwiseAbs().maxCoeff() >=
                     kClippedShare * *range;
    return std::max({Square(quiet_noise), roughness, clipped ? Square(*range) * dt : 0});
  };
  return {.stamp = sample.stamp,
          .angular_velocity = sample.angular_velocity,
          .specific_force = sample.specific_force,
          .gravity = config_.gravity,
          .gyro_noise2 = noise2(&ImuSample::angular_velocity, config_.gyro_noise,
                                config_.gyro_range, gyro_roughness_),
          .accelerometer_noise2 = noise2(&ImuSample::specific_force, config_.accelerometer_noise,
                                         config_.accelerometer_range, accelerometer_roughness_),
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
