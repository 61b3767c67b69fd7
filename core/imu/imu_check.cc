#include "core/imu/imu_check.h"

#include "absl/strings/str_format.h"
#include "core/health/advice.h"
#include "core/lie/so3.h"

namespace surefoot::imu {
namespace {

// Longer than any jump or fall.
constexpr double kWindowS = 2;

// No IMU has a smaller range than 125°/s or 2 g.
constexpr double kLeastGyroRange = 2;
constexpr double kLeastAccelerometerRange = 15;
constexpr int kHitsToClip = 6;

}  // namespace

bool ImuCheck::Extreme::Add(const Vector3& reading, const Vector3& previous, double least_range) {
  const double size = reading.cwiseAbs().maxCoeff();
  // A driver that repeats a whole sample proves nothing.
  if (size < std::max(least_range, value * (1 - 1e-9)) || reading == previous) return false;
  hits = size > value * (1 + 1e-9) ? 1 : std::min(hits + 1, kHitsToClip);
  value = size;
  return hits >= kHitsToClip;
}

std::optional<double> ImuCheck::Extreme::Range() const {
  return hits >= kHitsToClip ? std::optional(value) : std::nullopt;
}

void ImuCheck::Add(const ImuSample& sample) {
  const ImuSample previous = std::exchange(previous_, sample).value_or(sample);
  const Matrix3 to_raw = config_.rotation.transpose();
  if (!config_.gyro_range && sample.angular_velocity.squaredNorm() > Square(kLeastGyroRange) &&
      rate_.Add(to_raw * sample.angular_velocity, to_raw * previous.angular_velocity,
                kLeastGyroRange)) {
    monitor_.Fault(
        Sensor::kImu,
        absl::StrFormat(
            "the gyro saturates at %.3g rad/s. Raise its range, or set imu.gyro_range: %.3g.",
            rate_.value, rate_.value));
  }
  if (!config_.accelerometer_range &&
      sample.specific_force.squaredNorm() > Square(kLeastAccelerometerRange) &&
      force_.Add(to_raw * sample.specific_force, to_raw * previous.specific_force,
                 kLeastAccelerometerRange)) {
    monitor_.Fault(Sensor::kImu, absl::StrFormat("the accelerometer saturates at %.3g m/s². Raise "
                                                 "its range, or set imu.accelerometer_range: %.3g.",
                                                 force_.value, force_.value));
  }

  const double dt = Seconds(sample.stamp - previous.stamp);
  if (std::exchange(interrupted_, false) || dt <= 0 || dt > kWindowS / 4) {
    window_ = {};
    return;
  }
  for (const int in_degrees : {0, 1}) {
    window_.attitude[in_degrees] *=
        lie::ExpSo3(dt * (in_degrees == 1 ? kRadiansPerDegree : 1) * sample.angular_velocity);
    window_.impulse[in_degrees] += window_.attitude[in_degrees] * (dt * sample.specific_force);
  }
  if ((window_.seconds += dt) < kWindowS) return;
  Judge();
  window_ = {};
}

void ImuCheck::Judge() {
  const double as_given = window_.impulse[0].norm() / window_.seconds;
  const double if_degrees = window_.impulse[1].norm() / window_.seconds;
  const double force = std::max(as_given, if_degrees);
  const double g = config_.gravity;
  const bool converted = config_.accelerometer_unit == AccelerometerUnit::kG;
  const auto near = [&](double value) { return std::abs(force / value - 1) < 0.15; };
  weightless_windows_ = force < 0.3 * g && (converted || !near(1)) ? weightless_windows_ + 1 : 0;

  if (!converted && near(1) && !near(g)) {
    monitor_.Diagnose(health::Finding::kAccelerometerUnit,
                      absl::StrFormat("the accelerometer reads %.3f on average, so its unit looks "
                                      "like g. Set imu.accelerometer_unit: g.",
                                      force));
  } else if (converted && near(g * kStandardGravity)) {
    monitor_.Diagnose(health::Finding::kAccelerometerUnit,
                      "the accelerometer is in m/s² already. Set imu.accelerometer_unit: m_s2.");
  } else if (weightless_windows_ >= 2) {
    monitor_.Diagnose(
        health::Finding::kAccelerometerUnit,
        absl::StrFormat("the accelerometer reads %.2f m/s² on average, so gravity has been taken "
                        "out of it. Send the raw signal; in a bag, choose it with log.imu_topic.",
                        force));
  }
  // No robot keeps up a quarter of a g, up or down, for two windows.
  if (const double before = std::exchange(last_force_, force);
      force > 0.3 * g && std::abs(force / g - 1) > 0.25 && std::abs(before / force - 1) < 0.05) {
    const double factor = std::exp2(std::round(std::log2(g / force)));
    monitor_.Diagnose(
        health::Finding::kAccelerometerUnit,
        absl::StrFormat(
            "the accelerometer reads %.2f m/s² on average, so its scale is wrong. Check the range "
            "that its driver assumes, or set imu.accelerometer_scale: %s.",
            force,
            health::TripleText((near(g / factor) ? factor : g / force) *
                               config_.accelerometer_scale)));
  }
  if (as_given < 0.9 * if_degrees && (near(g) || near(1)) &&
      config_.gyro_unit == AngleUnit::kRadians) {
    monitor_.Diagnose(health::Finding::kGyroUnit,
                      "the gyro shows far more turning than the accelerometer does, so its unit "
                      "looks like degrees. Set imu.gyro_unit: deg_s.");
  }
}

}  // namespace surefoot::imu
