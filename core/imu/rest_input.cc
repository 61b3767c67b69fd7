#include "core/imu/rest_input.h"

namespace surefoot {
namespace {

using std::chrono_literals::operator""ms;

// A window averages out noise and the hum of fans, and is shorter than any step.
constexpr Stamp kWindow = 50ms;
constexpr int kWindowsToRest = 8;
constexpr double kMostRate = 0.03;
constexpr double kMostRateChange = 0.015;
constexpr double kMostForceChange = 0.12;
constexpr double kMostGravityMiss = 0.6;

constexpr double kVelocityStd = 0.01;
constexpr double kGyroStd = 0.005;

}  // namespace

void RestInput::Measure(const State& predicted, Reckoning& reckoning, Step& step) {
  const Motion& motion = step.motion;
  // A map or fixes would show a smooth ride for what it is.
  if (!legged_ || !motion.inertial || reckoning.supported ||
      reckoning.mapped_until > step.stamp() || monitor_.IsHeard(Sensor::kGps)) {
    count_ = windows_ = 0;
    return;
  }
  if (count_++ == 0) {
    since_ = step.stamp();
    sum_.setZero();
  }
  sum_ += (Vector6() << motion.angular_velocity, motion.specific_force).finished();
  if (step.stamp() - since_ < kWindow) return;
  const Vector6 mean = sum_ / std::exchange(count_, 0);
  const bool still = (mean.head<3>() - predicted.gyro_bias).norm() < kMostRate &&
                     std::abs(mean.tail<3>().norm() - motion.gravity) < kMostGravityMiss &&
                     (mean - first_).head<3>().norm() < kMostRateChange &&
                     (mean - first_).tail<3>().norm() < kMostForceChange;
  windows_ = still ? std::min(windows_ + 1, kWindowsToRest) : 0;
  first_ += (still ? 0.05 : 1) * (mean - first_);
  if (windows_ < kWindowsToRest) return;
  step.aids.push_back({AtRest{step.stamp(), kVelocityStd, mean.head<3>(), kGyroStd}});
  reckoning.Aid(step.stamp() + kWindowsToRest * kWindow);
}

}  // namespace surefoot
