#include "core/imu/zupt_input.h"

#include "core/model/gate.h"

namespace surefoot::imu {
namespace {

// A window averages out noise and the hum of fans, and is shorter than any step.
constexpr Stamp kWindow = std::chrono::milliseconds(50);
constexpr int kWindowsToRest = 8;
// How far the mean of a window may be from those before it, in rad/s and in m/s².
constexpr double kMostRateChange = 0.015;
constexpr double kMostForceChange = 0.12;
// A LiDAR that sees anything but the ground knows the speed better than this.
constexpr double kUnknownSpeed = 0.3;

// A robot that hangs or is held may sway.
constexpr double kVelocityStd = 0.01;
constexpr double kGyroStd = 0.005;

}  // namespace

bool ZuptInput::IsNeeded(const model::Belief& belief) const {
  // GPS and absolute poses already observe the velocity.
  if (monitor_.IsHeard(Sensor::kGps) || integrity_.Holds(Sensor::kPose)) return false;
  // Without a LiDAR or odometry, a steady IMU means rest only on legs: wheels can roll smoothly.
  if (!integrity_.PosesHold()) return legged_;
  // With them, the updates start only while the velocity is poorly known, and then go on.
  return integrity_.Holds(Sensor::kImu) ||
         belief.VelocityCovariance().trace() >
             std::max(Square(kUnknownSpeed), belief.state.velocity().squaredNorm());
}

void ZuptInput::Measure(const model::Belief& before, const model::State& /*predicted*/,
                        const model::Reckoning& /*reckoning*/, model::Step& step) {
  const model::Motion& motion = step.motion;
  if (!motion.inertial || integrity_.Holds(Sensor::kLegs)) {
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
  const bool still = (mean - first_).head<3>().norm() < kMostRateChange &&
                     (mean - first_).tail<3>().norm() < kMostForceChange;
  windows_ = still ? std::min(windows_ + 1, kWindowsToRest) : 0;
  first_ += (still ? 0.05 : 1) * (mean - first_);
  if (windows_ < kWindowsToRest || !IsNeeded(before)) return;
  const model::AidingMeasurement rest = {
      model::ZeroVelocityUpdate{step.stamp(), kVelocityStd, mean.head<3>(), kGyroStd}};
  if (before.Test(rest).chi2 > model::ChiSquareLimit(6)) return;
  step.aids.push_back(rest);
  integrity_.Use(Sensor::kImu);
}

}  // namespace surefoot::imu
