#include "core/legs/leg_witness.h"

#include "core/base/lag.h"
#include "core/integrity/cross_check.h"
#include "core/integrity/sources.h"

namespace surefoot::legs {
namespace {

constexpr Stamp kWitnessEvery = std::chrono::milliseconds(99);

// Unobserved drift as a fraction of the speed. It covers the footfall fit's error and changes in
// the systematic error, which are correlated from step to step and so grow with distance.
constexpr double kUnseenShare = 0.004;

// The speed at which stance feet creep, as measured on real and learned gaits, is at most
//
//   kCreepShare * min(1, leg speed / kWorkingSpeed) * max(0, restlessness - kRestlessnessFloor)
//
// The floor is the encoders' noise. The middle factor is there because only moving legs creep.
constexpr double kCreepShare = 0.27;
constexpr double kRestlessnessFloor = 0.02;
constexpr double kWorkingSpeed = 0.3;

// With wheels, restlessness decays with this time constant. Their radius is estimated against the
// IMU, and an error that rough ground puts into it lasts about this long.
constexpr double kWheelMemoryS = 10;

// The evidence's noise model; see integrity::Miss. kErrorShare scales restlessness² into the
// variance of a velocity error that is independent between intervals, and restlessness into the
// standard deviation of one that persists. The kTurn factors reduce both for yaw, in which motion
// common to all feet cancels.
constexpr double kErrorShare = 0.3;
constexpr double kTurnWalkShare = 0.1;
constexpr double kTurnDriftShare = 0.15;
constexpr double kJitterM = 0.002;

}  // namespace

void LegWitness::AddFeet(const model::Step& step, const Matrix3& attitude) {
  double weights = 0;
  Vector3 places = Vector3::Zero();
  Vector3 velocities = Vector3::Zero();
  double moment = 0;
  double inertia = 0;
  for (const model::FootStep& foot : step.feet) {
    if (foot.action != model::FootAction::kHold) continue;
    const double weight =
        Square(foot.interval) / (foot.random_walk.z() + 1e-6 * foot.interval + 1e-15);
    const Vector3 place = (attitude * foot.position).cwiseProduct(Vector3(1, 1, 0));
    weights += weight;
    places += weight * place;
    velocities += weight * foot.velocity;
    moment += weight * place.cross(foot.velocity).z();
    inertia += weight * place.squaredNorm();
    sums_.speed2 += weight * foot.velocity.squaredNorm();
  }
  if (!(weights > 0)) return;
  sums_.weight += weights;
  sums_.velocity += velocities;
  sums_.moment += moment - places.cross(velocities).z() / weights;
  sums_.inertia += inertia - places.squaredNorm() / weights;
}

std::optional<integrity::Evidence> LegWitness::Add(const model::Step& step,
                                                   const model::State& predicted,
                                                   const Vector3& drift_velocity, double leg_speed,
                                                   double scale_std) {
  AddFeet(step, predicted.rotation());
  if (!(sums_.weight > 0)) return std::nullopt;
  if (!from_) from_ = step.stamp();
  if (step.stamp() < *from_ + kWitnessEvery) return std::nullopt;
  const Sums sums = std::exchange(sums_, {});
  const Stamp from = *std::exchange(from_, step.stamp());
  const double seconds = Seconds(step.stamp() - from);
  // So long an interval means that no foot was in contact for most of it, so it is discarded.
  if (step.stamp() - from > integrity::kSources[Sensor::kLegs].holds) return std::nullopt;

  const Vector3 mean = sums.velocity / sums.weight;
  const double working = std::min(leg_speed / kWorkingSpeed, 1.);
  MeasureRestlessness(sums, seconds);
  const double restlessness = std::sqrt(restlessness2_);
  // Doubled for wheels, which can also slip steadily; that does not show as restlessness.
  const double creep =
      (wheeled_ ? 2 : 1) * kCreepShare * working * std::max(0., restlessness - kRestlessnessFloor);
  // A common velocity of the feet beyond their scatter means that they and the estimate disagree.
  const double slide = std::max(0., std::sqrt(slide2_) - restlessness);
  unseen_speed_ =
      std::hypot(kUnseenShare * std::min(predicted.velocity().norm(), leg_speed), creep, slide);

  integrity::Evidence evidence = {from, step.stamp(), integrity::Miss::Unseen()};
  const integrity::Miss& translation = evidence.translation = {
      .value = -seconds * (mean + drift_velocity),
      .walk = Square(seconds) * kErrorShare * restlessness2_ * Matrix3::Identity(),
      .drift = seconds * std::hypot(scale_std * leg_speed, kErrorShare * working * restlessness),
      .jitter = kJitterM};
  // Two or more stance feet that are far enough apart also measure yaw. Wheels do not, since they
  // skid in a turn.
  const double radius = std::sqrt(std::max(sums.inertia, 0.) / sums.weight);
  if (radius > 0.05 && step.motion.inertial && !wheeled_) {
    integrity::Miss& rotation = evidence.rotation;
    rotation.value.z() = -seconds * sums.moment / sums.inertia;
    rotation.walk(2, 2) = kTurnWalkShare * translation.walk(2, 2) / Square(radius);
    rotation.drift = kTurnDriftShare * translation.drift / radius;
    rotation.jitter = translation.jitter / radius;
  }
  return evidence;
}

void LegWitness::MeasureRestlessness(const Sums& sums, double seconds) {
  const double memory_s = Seconds(integrity::kWindows.front());
  const double mean2 = (sums.velocity / sums.weight).squaredNorm();
  const double variance = std::max(0., sums.speed2 / sums.weight - mean2);
  const bool lingers = wheeled_ && variance < restlessness2_;
  restlessness2_ +=
      base::LagGain(seconds, lingers ? kWheelMemoryS : memory_s) * (variance - restlessness2_);
  slide2_ += base::LagGain(seconds, memory_s) * (mean2 - slide2_);
}

}  // namespace surefoot::legs
