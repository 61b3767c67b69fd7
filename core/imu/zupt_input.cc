#include "core/imu/zupt_input.h"

#include <limits>

namespace surefoot::imu {
namespace {

using std::chrono_literals::operator""ms;

// A window averages out noise and the hum of fans, and is shorter than any step.
constexpr Stamp kWindow = 50ms;
constexpr int kWindowsToRest = 8;
constexpr int kWindowsOnFeet = 4;
constexpr double kMostRate = 0.03;
constexpr double kMostRateChange = 0.015;
constexpr double kMostForceChange = 0.12;
constexpr double kMostGravityMiss = 0.6;
constexpr double kMostLegSpeed = 0.02;
// A LiDAR that sees anything but the ground knows the speed better than this.
constexpr double kUnknownSpeed = 0.3;

constexpr double kVelocityStd = 0.01;
// A robot that hangs or is held may sway.
constexpr double kGyroStd = 0.005;

}  // namespace

bool ZuptInput::MayRest(const model::Belief& before, const model::Reckoning& reckoning) const {
  const bool mapped = reckoning.mapped_until > before.state.stamp;
  if (reckoning.supported) return !mapped && reckoning.leg_speed < kMostLegSpeed;
  // Fixes, or a good map, would show a smooth ride for what it is.
  if (monitor_.IsHeard(Sensor::kGps)) return false;
  if (!mapped && legged_) return true;
  if (windows_ == kWindowsToRest) return true;
  const double variance = before.VelocityCovariance().trace();
  return windows_ < kWindowsToRest - 1 ||
         (monitor_.IsHeard(Sensor::kLidar) &&
          variance > std::max(Square(kUnknownSpeed), before.state.velocity().squaredNorm()));
}

void ZuptInput::Measure(const model::Belief& before, const model::State& predicted,
                        model::Reckoning& reckoning, model::Step& step) {
  const model::Motion& motion = step.motion;
  if (!motion.inertial || !MayRest(before, reckoning)) {
    count_ = windows_ = 0;
    return;
  }
  if (count_++ == 0) {
    since_ = before.state.stamp;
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
  if (windows_ < (reckoning.supported ? kWindowsOnFeet : kWindowsToRest)) return;
  model::ZeroVelocityUpdate rest = {step.stamp(), kVelocityStd, mean.head<3>(), kGyroStd};
  if (reckoning.supported) {
    rest.velocity_std = std::numeric_limits<double>::infinity();
    rest.gyro_std = std::sqrt(motion.gyro_noise2 / Seconds(step.stamp() - since_));
  }
  step.aids.push_back({rest});
  reckoning.ExtendAiding(step.stamp() + kWindowsToRest * kWindow);
}

}  // namespace surefoot::imu
