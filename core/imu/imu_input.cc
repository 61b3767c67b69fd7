#include "core/imu/imu_input.h"

#include "absl/strings/str_format.h"
#include "core/base/lag.h"
#include "core/timing/clock_watch.h"
#include "core/timing/inbox.h"

namespace surefoot::imu {
namespace {

// Far beyond the range of any IMU, even one that reports degrees.
constexpr double kMaxReading = 1e4;

// Noise is measured over about the length of an impact, and motion over about a stride.
constexpr double kRoughnessS = 0.02;
constexpr double kStrideS = 0.3;
constexpr double kClippedShare = 0.98;
constexpr int kHitsToClip = 6;

// The process noise without an IMU, in rad/√s and m/s/√s: as brisk as a robot can be.
constexpr double kCoastingTurn = 0.5;
constexpr double kCoastingAcceleration = 2;

// Correlation times, for interpolating across a gap: of a gait's rocking and bouncing,
constexpr double kJoltS = 0.04;
// and of the rate of yaw.
constexpr double kTurnS = 0.12;

// A MEMS gyro's scale is out by about this, and errs the same way for as long as a robot turns.
constexpr double kGyroScaleStd = 0.003;
constexpr double kWholeTurnS = 4;

// Clipping that may hide this much rotation (rad) or velocity (m/s) makes the estimate not valid.
constexpr double kHarmfulTurn = 0.05;
constexpr double kHarmfulSpeed = 1;
// After this much hidden rotation the tilt is initialised again, once the rate (rad/s) has been
// under kCalmRate for kCalmS.
constexpr double kLostTurn = 0.4;
constexpr double kCalmRate = 1.5;
constexpr double kCalmS = 0.15;

}  // namespace

ImuInput::ImuInput(const ImuConfig& config, bool checks, health::Monitor& monitor)
    : config_(config),
      gyro_from_raw_((config.gyro_unit == AngleUnit::kDegrees ? kRadiansPerDegree : 1) *
                     config.rotation * config.gyro_scale.asDiagonal()),
      force_from_raw_((config.accelerometer_unit == AccelerometerUnit::kG ? kStandardGravity : 1) *
                      config.rotation * config.accelerometer_scale.asDiagonal()),
      monitor_(monitor),
      checks_(checks),
      check_(config, monitor),
      // No IMU has a smaller range than 125°/s or 2 g.
      gyro_{.set_range = config.gyro_range, .least_range = 2},
      accelerometer_{.set_range = config.accelerometer_range, .least_range = 15} {}

bool ImuInput::Screen(ImuSample& sample) {
  sample.angular_velocity = gyro_from_raw_ * sample.angular_velocity;
  sample.specific_force = force_from_raw_ * sample.specific_force;
  // Written so that a NaN fails.
  if (sample.angular_velocity.norm() < kMaxReading && sample.specific_force.norm() < kMaxReading)
    return true;
  monitor_.Reject(Sensor::kImu, health::Kind::kBadSample, timing::kNotFinite);
  return false;
}

bool ImuInput::Use(const ImuSample& sample, std::optional<Stamp> now) {
  if (sample.stamp > now) return true;
  // After a silence the first samples are delayed while their stamps are checked, and the estimate
  // coasts past them. So one that is only slightly late is dropped without advice.
  monitor_.Drop(Sensor::kImu, health::Kind::kLate,
                now && *now - sample.stamp < timing::kImuSilence / 10
                    ? ""
                    : "its samples come more than half a second behind the other sensors'. Send "
                      "them as they are measured.");
  return false;
}

double ImuInput::Signal::range() const {
  return set_range.value_or(hits == kHitsToClip ? largest : 0);
}

double ImuInput::Signal::Add(const Vector3& reading, double dt, const Matrix3& to_raw) {
  const double size = (to_raw * reading).cwiseAbs().maxCoeff();
  // A driver that repeats a whole sample proves nothing.
  if (size >= std::max(least_range, largest * (1 - 1e-9)) && reading != previous[0]) {
    hits = size > largest * (1 + 1e-9) ? 1 : std::min(hits + 1, kHitsToClip);
    largest = size;
  }
  // What a signal does between its samples is unknown, in proportion to how jagged they are. This
  // makes impacts, vibration and slow IMUs count as the noise that they are. For white noise, the
  // second difference has six times its variance on each of three axes.
  unchanged_s += dt;
  if (reading != previous[0] || unchanged_s > Seconds(timing::kLongestHold)) {
    const double period = std::exchange(unchanged_s, 0);
    const double measured_noise2 = (reading - 2 * previous[0] + previous[1]).squaredNorm() / 18;
    previous = {reading, previous[0]};
    roughness += base::LagGain(period, kRoughnessS) * (measured_noise2 * period - roughness);
  }
  const double gain = base::LagGain(dt, kStrideS);
  mean += gain * (reading - mean);
  variance += gain * ((reading - mean).squaredNorm() / 3 - variance);
  // While it clips, the error is taken as one full range, and as fully correlated in time:
  // density² = range² × duration.
  clipped_s = range() > 0 && size >= kClippedShare * range() ? clipped_s + dt : 0;
  return std::max(roughness, Square(range()) * clipped_s);
}

model::Motion ImuInput::MotionTo(const ImuSample& sample, Stamp from) {
  const bool resumes = std::exchange(last_stamp_, sample.stamp) != from;
  if (resumes) {
    gyro_.previous.fill(sample.angular_velocity);
    accelerometer_.previous.fill(sample.specific_force);
    if (accelerometer_.mean.isZero(0)) accelerometer_.mean = sample.specific_force;
  }
  const double dt = Seconds(sample.stamp - from);
  if (resumes || gyro_clips()) check_.Interrupt();
  if (checks_) check_.Add(sample, dt);
  const auto noise2 = [&](Signal& signal, const Vector3& reading, double quiet_noise) {
    return std::max(Square(quiet_noise), signal.Add(reading, dt, config_.rotation.transpose()));
  };
  model::Motion motion = {.stamp = sample.stamp,
                          .angular_velocity = sample.angular_velocity,
                          .specific_force = sample.specific_force,
                          .gravity = config_.gravity,
                          .gyro_noise2 = noise2(gyro_, sample.angular_velocity, config_.gyro_noise),
                          .accelerometer_noise2 = noise2(accelerometer_, sample.specific_force,
                                                         config_.accelerometer_noise),
                          .gyro_bias_walk2 = Square(config_.gyro_bias_walk),
                          .accelerometer_bias_walk2 = Square(config_.accelerometer_bias_walk)};
  motion.heading_noise2 =
      Square(kGyroScaleStd * gyro_.mean.dot(accelerometer_.mean.normalized())) * kWholeTurnS;
  WatchClipping(sample, dt);
  if (lost_turn_ >= kLostTurn) {
    // Without a vertical, the accelerometer would only turn gravity into speed.
    motion.inertial = false;
    motion.accelerometer_noise2 = Square(kCoastingAcceleration);
  }
  return motion;
}

void ImuInput::WatchClipping(const ImuSample& sample, double dt) {
  if (gyro_clips()) lost_turn_ += dt * gyro_.range();
  if (lost_turn_ < kLostTurn) lost_turn_ *= 1 - base::LagGain(dt, kStrideS);
  const bool calm = !gyro_clips() && sample.angular_velocity.norm() < kCalmRate;
  calm_s_ = calm ? calm_s_ + dt : 0;
  if (gyro_clips() && !config_.gyro_range) {
    monitor_.Report(Sensor::kImu, health::Kind::kRange,
                    absl::StrFormat("the gyro saturates at %.3g rad/s. Raise its range, or set "
                                    "imu.gyro_range: %.3g.",
                                    gyro_.range(), gyro_.range()));
  } else if (accelerometer_.clipped_s > 0 && !config_.accelerometer_range) {
    monitor_.Report(Sensor::kImu, health::Kind::kRange,
                    absl::StrFormat("the accelerometer saturates at %.3g m/s². Raise its range, or "
                                    "set imu.accelerometer_range: %.3g.",
                                    accelerometer_.range(), accelerometer_.range()));
  }
  if (tumbling() || accelerometer_.clipped_s * accelerometer_.range() > kHarmfulSpeed) {
    monitor_.Report(Sensor::kImu, health::Kind::kClipped,
                    "it has been at the end of its range, so some motion was not measured.",
                    health::Spoils::kAll);
  }
}

bool ImuInput::tumbling() const { return lost_turn_ > kHarmfulTurn; }

std::optional<Vector3> ImuInput::TakeNewVertical() {
  if (lost_turn_ < kLostTurn || calm_s_ < kCalmS) return std::nullopt;
  lost_turn_ = 0;
  return accelerometer_.previous[0];
}

model::Motion ImuInput::Bridge(Stamp begin, Stamp to, const ImuSample& sample) const {
  const double length = Seconds(sample.stamp - begin);
  const auto blend = [&](double lasts_s) -> Vector3 {
    const double since = std::exp(-Seconds(to - begin) / lasts_s);
    const double until = std::exp(-Seconds(sample.stamp - to) / lasts_s);
    return (since * (gyro_.previous[0] - gyro_.mean) +
            until * (sample.angular_velocity - gyro_.mean)) /
           std::max(1., since + until);
  };
  const Vector3 up = accelerometer_.mean.normalized();
  const Vector3 rocking = blend(kJoltS);
  model::Motion motion = Coast(to);
  motion.angular_velocity = gyro_.mean + rocking + up * up.dot(blend(kTurnS) - rocking);
  // The gait goes on unseen, and the longer the gap the more else may have happened in it.
  const double share = std::min(1., length / Seconds(timing::kImuSilence));
  motion.gyro_noise2 =
      gyro_.variance * std::min(length, 2 * kJoltS) + Square(share) * motion.gyro_noise2 / 4;
  // A turn keeps its direction, so what it may add to the heading grows as the gap's length does.
  motion.heading_noise2 = Square(share * kCoastingTurn / 2) * length;
  motion.accelerometer_noise2 = accelerometer_.variance * std::min(length, 2 * kJoltS) +
                                share * motion.accelerometer_noise2 / 2;
  return motion;
}

model::Motion ImuInput::Coast(Stamp to) const {
  return {.stamp = to,
          .inertial = false,
          .gyro_noise2 = Square(kCoastingTurn),
          .accelerometer_noise2 = Square(kCoastingAcceleration),
          .gyro_bias_walk2 = Square(config_.gyro_bias_walk),
          .accelerometer_bias_walk2 = Square(config_.accelerometer_bias_walk)};
}

}  // namespace surefoot::imu
