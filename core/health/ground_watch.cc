#include "core/health/ground_watch.h"

#include "core/base/lag.h"
#include "core/lie/so3.h"

namespace surefoot::health {
namespace {

using std::chrono_literals::operator""ms;

constexpr double kWindowS = 0.25;
// A lift takes seconds to reach its speed. A level push is summed over less, because a drifting
// gyro fakes one.
constexpr size_t kUprightSpan = 8;
constexpr size_t kLevelSpan = 3;
constexpr double kLeastUprightSpeed = 0.25;
constexpr double kLeastLevelSpeed = 0.2;
// Impacts shift what an accelerometer reads on average, the more so the rougher its windows are.
constexpr double kLeastSteppingSpeed = 0.5;
// Nor does a push count that the accelerometer's noise could add up to.
constexpr double kNoiseStds = 2.5;
// No lift accelerates at this.
constexpr double kJolt = 5;
constexpr double kKnockShare = 0.7;
constexpr double kRoughnessS = 2;
constexpr int kUprightMemory = 40;
constexpr int kLevelMemory = 6;
constexpr int kLongestPush = 32;
// After this long the robot is taken to be on firm ground again.
constexpr double kLongestRideS = 60;

}  // namespace

void GroundWatch::Add(const model::Motion& motion, const model::State& state,
                      const model::Reckoning& reckoning) {
  const double dt = std::min(Seconds(motion.stamp - std::exchange(last_, motion.stamp)), kWindowS);
  auto& [upright, level] = rides_;
  const bool fixed = std::exchange(fixes_, reckoning.fixes) != reckoning.fixes;
  for (Ride& ride : rides_) {
    if (fixed) {
      ride.distance.setZero();
      ride.End();
    }
    if (ride.peak == 0) continue;
    ride.distance += dt * ride.speed;
    if ((ride.seconds += dt) > kLongestRideS) ride.End();
    monitor_.Fault(Sensor::kLegs,
                   "the IMU felt a change of speed that the feet did not. If the ground moves, as "
                   "in a lift, the estimate stays behind; its covariance allows for that.");
    monitor_.Distrust();
  }
  const double seconds = Seconds(motion.stamp - start_);
  if (motion.inertial) noise2_ += base::LagGain(dt, 1) * (motion.accelerometer_noise2 - noise2_);
  shift_ += reckoning.foot_shift;
  if (std::abs(motion.specific_force.norm() - motion.gravity) > kJolt) jolted_at_ = motion.stamp;
  // Over the ground, whether or not the estimator has given in to the feet yet.
  const auto velocity = [&]() -> Vector3 {
    return attitude_ * (state.rotation().transpose() *
                        (state.velocity() - shift_ / std::max(seconds, kWindowS)));
  };
  if (reckoning.guessed_at > motion.stamp - 300ms || !reckoning.supported ||
      seconds > 2 * kWindowS) {
    level.learnt = 0;
    attitude_ = state.rotation();
  } else {
    const Vector3 turn = dt * state.angular_velocity;
    impulse_ +=
        attitude_ * (dt * (motion.specific_force + 0.5 * turn.cross(motion.specific_force)));
    attitude_ *= lie::ExpSo3(turn);
    if (seconds < kWindowS) return;
    const Vector3 felt = (impulse_ - velocity()) / seconds;
    upright.Weigh({0, 0, felt.norm()}, kUprightSpan,
                  std::max(reckoning.stepped_at > motion.stamp - 3000ms ? kLeastSteppingSpeed
                                                                        : kLeastUprightSpeed,
                           kNoiseStds * std::sqrt(noise2_ * kUprightSpan * kWindowS)),
                  jolted_at_ > motion.stamp - 3000ms);
    // A map shows a walkway, though it rides with a lift. Steps hide one, and end the ride.
    if (reckoning.mapped_until > motion.stamp || reckoning.stepped_at > motion.stamp - 1000ms) {
      level.End();
      level.learnt = 0;
    } else {
      level.Weigh(
          {felt.x(), felt.y(), 0}, kLevelSpan,
          std::max(kLeastLevelSpeed, kNoiseStds * std::sqrt(noise2_ * kLevelSpan * kWindowS)),
          false);
    }
    attitude_ = level.learnt == 0 ? state.rotation() : lie::Orthonormalized(attitude_);
  }
  start_ = motion.stamp;
  impulse_ = velocity();
  shift_.setZero();
}

void GroundWatch::Ride::End() {
  speed.setZero();
  peak = seconds = 0;
}

void GroundWatch::Ride::Weigh(const Vector3& felt, size_t span, double least_speed, bool jolted) {
  const int memory = span == kLevelSpan ? kLevelMemory : kUprightMemory;
  // The first windows hold the estimator's first guesses.
  constexpr int kSkipped = 3;
  constexpr int kFewest = 6;
  if (learnt == 0) {
    recent.Clear();
    pushed = 0;
  }
  if (learnt < kFewest) {
    usual += (felt - usual) / std::max(++learnt - kSkipped, 1);
    return;
  }
  recent.PushBack(felt - usual);
  Vector3 sum = Vector3::Zero();
  size_t largest = 0;
  for (size_t i = 0; i < recent.size(); ++i) {
    sum += kWindowS * recent[i];
    if (recent[i].norm() > recent[largest].norm()) largest = i;
  }
  // A knock lasts for one window, and a lift for more. A walkway may take hold at once.
  const bool knock =
      jolted && peak == 0 && kWindowS * recent[largest].norm() > kKnockShare * sum.norm();
  const double push = knock ? 0 : sum.norm();
  std::array<double, kUprightSpan> changes{};
  for (size_t i = 1; i < recent.size(); ++i) changes[i - 1] = (recent[i] - recent[i - 1]).norm();
  std::ranges::sort(changes, std::greater());
  if (pushed == 0 && recent.size() == kUprightSpan)
    roughness = std::max(changes[kUprightSpan / 2], roughness * (1 - 1. / kUprightMemory));
  const double least = std::max(least_speed, kRoughnessS * roughness);
  if (pushed > 0) {
    speed += kWindowS * recent.back();
    pushed = push < least / 3 ? 0 : pushed + 1;
  } else if (push > least) {
    if (peak == 0) before = distance;
    speed += sum;
    distance += sum * kWindowS * static_cast<double>(span) / 3;
    pushed = 1;
  }
  peak = std::max(peak, speed.norm());
  if (pushed > kLongestPush) {
    // So long a push is a new bias.
    learnt = 0;
    distance = before;
  }
  if (learnt == 0 || (pushed == 0 && speed.norm() < std::max(peak / 2.5, least_speed / 2))) End();
  if (recent.size() < span) return;
  // Only what is too old to be the start of a push is learnt from. In a lift nothing is: the tail
  // of one push would be taken off the next. A level ride must go on following the gyro's drift.
  const bool in_lift = span == kUprightSpan && peak > 0;
  if (pushed == 0 && !in_lift && sum.norm() < 0.7 * least &&
      kWindowS * recent.front().norm() < 0.7 * least) {
    learnt = std::min(learnt + 1, memory);
    usual += recent.front() / learnt;
  }
  recent.PopFront();
}

void GroundWatch::Describe(Estimate& estimate) const {
  const auto& [upright, level] = rides_;
  // The heading of a level ride is only roughly the world's.
  const Vector3 distance(level.distance.norm(), level.distance.norm(), upright.distance.z());
  estimate.pose_covariance.diagonal().head<3>() += distance.cwiseAbs2();
  estimate.velocity_covariance.diagonal() +=
      Vector3(level.speed.norm(), level.speed.norm(), upright.speed.z()).cwiseAbs2();
}

}  // namespace surefoot::health
