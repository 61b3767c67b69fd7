#include "core/health/ground_watch.h"

#include "core/lie/so3.h"

namespace surefoot {
namespace {

constexpr double kWindowS = 0.25;
constexpr int kWindowsToLearn = 3;
constexpr double kGain = 0.15;

// Lifts accelerate at 0.3 to 1.5 m/s², for a few seconds. A drifting gyro fakes level acceleration.
constexpr double kLeastLevelPush = 0.35;
constexpr double kLeastUprightPush = 0.12;
constexpr double kPushInNoises = 4;
constexpr int kLongestPush = 24;
constexpr double kLeastSpeed = 0.25;

// After this long, or this far on foot, the robot is taken to be on firm ground again.
constexpr double kLongestRideS = 60;
constexpr double kLongestWalkM = 2;

}  // namespace

void GroundWatch::Add(const Motion& motion, const State& state, const Reckoning& reckoning) {
  const double dt = Seconds(motion.stamp - std::exchange(last_, motion.stamp));
  if (std::exchange(fixes_, reckoning.fixes) != reckoning.fixes) {
    distance_.setZero();
    speed_.setZero();
  }
  if (peak_ > 0) monitor_.Distrust();
  const auto velocity = [&] {
    return attitude_ * (state.rotation().transpose() * state.velocity());
  };
  const double seconds = Seconds(motion.stamp - start_);
  if (windows_ < 0 || reckoning.guessed_at > motion.stamp - std::chrono::milliseconds(500) ||
      reckoning.aided_until < motion.stamp || !reckoning.supported) {
    windows_ = pushed_ = 0;
    if (peak_ > 0 && dt < kWindowS) Dispute(dt, state);
  } else {
    const Vector3 turn = dt * state.angular_velocity;
    impulse_ +=
        attitude_ * (dt * (motion.specific_force + 0.5 * turn.cross(motion.specific_force)));
    attitude_ *= ExpSo3(turn);
    if (seconds < kWindowS) return;
    attitude_ = Orthonormalized(attitude_);
    Weigh((impulse_ - velocity()) / seconds, seconds, state, reckoning.mapped_until > motion.stamp);
    Dispute(seconds, state);
  }
  start_ = motion.stamp;
  impulse_ = velocity();
}

void GroundWatch::Weigh(const Vector3& felt, double seconds, const State& state, bool mapped) {
  // The first window holds the estimator's first guesses.
  if (++windows_ <= 2) gravity_ = felt;
  Vector3 push = state.rotation() * attitude_.transpose() * (felt - gravity_);
  const Eigen::Vector2d size(push.head<2>().norm(), std::abs(push.z()));
  windows_ = std::min(windows_, kWindowsToLearn + 1);
  // A map shows a walkway, but rides with a lift.
  const bool level = !mapped && size[0] > std::max(kLeastLevelPush, kPushInNoises * noise_[0]);
  const bool upright = size[1] > std::max(kLeastUprightPush, kPushInNoises * noise_[1]);
  if (windows_ > kWindowsToLearn && (level || upright) && ++pushed_ <= kLongestPush) {
    if (!level) push.head<2>().setZero();
    speed_ += seconds * push;
    return;
  }
  if (std::exchange(pushed_, 0) > kLongestPush) {
    gravity_ = felt;
    speed_.setZero();
  }
  gravity_ += kGain * (felt - gravity_);
  noise_ += kGain * (size - noise_);
}

void GroundWatch::Dispute(double seconds, const State& state) {
  if (peak_ == 0 && speed_.norm() < kLeastSpeed) {
    if (pushed_ == 0) speed_ *= 0.5;
    return;
  }
  peak_ = std::max(peak_, speed_.norm());
  distance_ += seconds * speed_;
  walked_ += seconds * state.velocity();
  monitor_.Fault(Sensor::kLegs,
                 "the IMU felt a change of speed that the feet did not. If the ground moves, as in "
                 "a lift, the estimate stays behind; its covariance allows for that.");
  monitor_.Distrust();
  const bool stopped = pushed_ == 0 && speed_.norm() < std::max(0.6 * kLeastSpeed, peak_ / 3);
  if (stopped || (disputed_s_ += seconds) > kLongestRideS || walked_.norm() > kLongestWalkM) {
    speed_ = walked_ = Vector3::Zero();
    peak_ = disputed_s_ = 0;
  }
}

void GroundWatch::Describe(Estimate& estimate) const {
  constexpr double kAcross = 0.1;
  estimate.pose_covariance.topLeftCorner<3, 3>() +=
      distance_ * distance_.transpose() +
      Square(kAcross) * distance_.squaredNorm() * Matrix3::Identity();
  if (peak_ > 0) estimate.velocity_covariance += speed_ * speed_.transpose();
}

}  // namespace surefoot
