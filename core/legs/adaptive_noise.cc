#include "core/legs/adaptive_noise.h"

#include <algorithm>

#include "core/base/lag.h"

namespace surefoot::legs {
namespace {

// Below this leg speed, in m/s, the robot is standing, so the noise of walking cannot be measured.
constexpr double kWalkingSpeed = 0.05;
// Caps a squared error over its variance, so one impact or slip counts as 3 sigma at most.
constexpr double kMostRatio = 9;

// After each window of T seconds, the extra noise density q of the accelerometer is updated from c,
// the sum of the velocity's corrections, and E, the variance that its noise added to the velocity:
//
//   q += kImuGain * (min(|c|², kMostRatio * E) - kCorrectedShare * E) / (3 T)
//
// The window is about one footstep long, so errors that are periodic with the gait cancel. In so
// short a time the filter corrects only part of E, which is kCorrectedShare.
constexpr double kWindowS = 0.25;
constexpr double kCorrectedShare = 0.5;
constexpr double kImuGain = 0.1;
constexpr double kMostAccelerometerNoise = 0.5;

// The gain and the bounds of creep_share. Feet that agree may still share an error, so their noise
// never falls far below the configured one.
constexpr double kFeetGain = 0.02;
constexpr double kLeastCreepShare = 0.6;
constexpr double kMostCreepShare = 4;

// The running median of the slowest stance foot's squared speed: its relative rate of change, in
// 1/s, and its bounds as speeds, in m/s.
constexpr double kMedianRate = 2;
constexpr double kLeastUsualSpeed = 0.01;
constexpr double kMostUsualSpeed = 0.3;

// The slowest stance foot's velocity is low-pass filtered over kSlideS. Real skids are shorter and
// vary in direction, so they stay well under the limit, kSlideShare * LegConfig::slip_speed. More
// than that is taken for an error of the body's velocity.
constexpr double kSlideS = 0.4;
constexpr double kSlideShare = 0.6;

bool Holds(const model::FootStep& foot) {
  return foot.action == model::FootAction::kHold && foot.random_walk.z() > 0;
}

}  // namespace

void AdaptiveNoise::Add(const model::Belief& before, const model::State& predicted,
                        double leg_speed, bool usable, model::Step& step) {
  const bool walking = leg_speed > kWalkingSpeed;
  if (walking) step.motion.accelerometer_noise2 += accelerometer_noise2_;
  WeighImu(before, predicted, usable && walking && predicted_ && frame_ == predicted.frame, step);
  if (step.feet_excluded) {
    slide_.setZero();
    return;
  }
  FollowStillest(step);
  if (walking) WeighFeet(step);
}

void AdaptiveNoise::WeighImu(const model::Belief& before, const model::State& predicted,
                             bool usable, const model::Step& step) {
  if (usable) corrections_ += before.state.velocity() - *predicted_;
  if (usable && seconds_ > kWindowS) {
    const double excess =
        std::min(corrections_.squaredNorm(), kMostRatio * expected_) - kCorrectedShare * expected_;
    accelerometer_noise2_ = std::clamp(accelerometer_noise2_ + kImuGain * excess / (3 * seconds_),
                                       0., Square(kMostAccelerometerNoise));
  }
  if (!usable || seconds_ > kWindowS) {
    seconds_ = expected_ = 0;
    corrections_.setZero();
  }
  predicted_ = predicted.velocity();
  frame_ = predicted.frame;
  const double dt = Seconds(step.stamp() - before.state.stamp);
  seconds_ += dt;
  expected_ += 3 * dt * step.motion.accelerometer_noise2;
}

void AdaptiveNoise::FollowStillest(model::Step& step) {
  const model::FootStep* stillest = step.Stillest();
  if (stillest == nullptr) return;
  const double change = 1 + kMedianRate * stillest->interval;
  usual_motion2_ = std::clamp(
      usual_motion2_ * (stillest->velocity.squaredNorm() > usual_motion2_ ? change : 1 / change),
      Square(kLeastUsualSpeed), Square(kMostUsualSpeed));

  slide_ += base::LagGain(stillest->interval, kSlideS) * (stillest->velocity - slide_);
  const bool slides =
      slide_.norm() > kSlideShare * slip_speed_ && slide_.dot(stillest->velocity) > 0;
  slide_s_ = std::clamp(slide_s_ + (slides ? 1 : -0.1) * stillest->interval, 0., 2.);
  if (!slides) return;
  const double density = std::min(slide_.squaredNorm(), stillest->velocity.squaredNorm()) / kSlideS;
  step.motion.accelerometer_noise2 += density;
  // Repeated sliding suggests that the accelerometer's bias has changed, so raise its random walk.
  if (slide_s_ > 2 * kSlideS) step.motion.accelerometer_bias_walk2 += std::min(density, 1.) / 4;
}

// Scales creep_share until the stance feet disagree as much as their noise predicts. With d a
// foot's displacement in one step, w its inverse variance, and W the sum of w over the stance feet:
//
//   pull = sum of w (d - weighted mean of d)      variance = sum of w (1 - w / W)
//
// Both sums run over one stance. At its end, |pull|² / (3 variance) is 1 on average if the noise is
// right.
void AdaptiveNoise::WeighFeet(const model::Step& step) {
  double total = 0;
  Vector3 sum = Vector3::Zero();
  for (const model::FootStep& foot : step.feet) {
    if (!Holds(foot)) continue;
    total += 1 / foot.random_walk.z();
    sum += foot.interval * foot.velocity / foot.random_walk.z();
  }
  for (int i = 0; i < std::ssize(step.feet); ++i) {
    const model::FootStep& foot = step.feet[i];
    if (Holds(foot)) {
      const double weight = 1 / foot.random_walk.z();
      pulls_.col(i) += weight * (foot.interval * foot.velocity - sum / total);
      weights_[i] += weight * (1 - weight / total);
    } else if (foot.action != model::FootAction::kUnseen) {
      // Skip a foot that was the only one in stance: its variance is zero, apart from round-off.
      if (weights_[i] > 1) {
        const double ratio = std::min(pulls_.col(i).squaredNorm() / (3 * weights_[i]), kMostRatio);
        creep_share_ = std::clamp(creep_share_ * (1 + kFeetGain * (ratio - 1)), kLeastCreepShare,
                                  kMostCreepShare);
      }
      weights_[i] = 0;
      pulls_.col(i).setZero();
    }
  }
}

}  // namespace surefoot::legs
