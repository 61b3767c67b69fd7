#include "core/legs/adaptive_noise.h"

#include <algorithm>

#include "core/base/lag.h"

namespace surefoot::legs {
namespace {

// A robot that stands shows nothing of how it walks.
constexpr double kWalkingSpeed = 0.05;
// One knock or slip counts for no more than three deviations.
constexpr double kMostRatio = 9;

// About a step, over which what the feet do in time with the gait cancels. So short a window holds
// only part of the correction that its noise calls for.
constexpr double kWindowS = 0.25;
constexpr double kCorrectedShare = 0.5;
constexpr double kImuGain = 0.1;
constexpr double kMostAccelerometerNoise = 0.5;

// Feet that agree may still all be wrong, so they are never trusted much more than configured.
constexpr double kFeetGain = 0.02;
constexpr double kLeastCreepShare = 0.6;
constexpr double kMostCreepShare = 4;

// The median of the stillest foot's speed is followed at this rate, and within these speeds.
constexpr double kMedianRate = 2;
constexpr double kLeastUsualSpeed = 0.01;
constexpr double kMostUsualSpeed = 0.3;

// Skids are shorter than this, and go this way and that. What is left of them after so long is well
// under this share of LegConfig::slip_speed.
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
  // A bias that has changed makes them slide again and again.
  if (slide_s_ > 2 * kSlideS) step.motion.accelerometer_bias_walk2 += std::min(density, 1.) / 4;
}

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
      // A foot that stood alone has a weight of round-off.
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
