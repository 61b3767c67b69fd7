#include "core/legs/leg_witness.h"

#include "core/base/lag.h"
#include "core/base/tune.h"
#include "core/integrity/cross_check.h"

namespace surefoot::legs {
namespace {

constexpr Stamp kWitnessEvery = std::chrono::milliseconds(99);

// Of the speed: what the footfall fit gets wrong, and how the systematic error changes.
constexpr double kUnseenShare = 0.004;

// Encoders' noise makes feet seem restless too, but only feet that work creep. At this speed they do so fully.
constexpr double kWorkingSpeed = 0.3;

}  // namespace

void LegWitness::AddFeet(const model::Step& step, const Matrix3& attitude) {
  double weights = 0;
  Vector3 places = Vector3::Zero();
  Vector3 velocities = Vector3::Zero();
  double moment = 0;
  double inertia = 0;
  for (const model::FootStep& foot : step.feet) {
    if (foot.action != model::FootAction::kHold) continue;
    const double weight = Square(foot.interval) / (foot.random_walk.z() + 1e-6 * foot.interval + 1e-15);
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

  const Vector3 mean = sums.velocity / sums.weight;
  const double variance = std::max(0., sums.speed2 / sums.weight - mean.squaredNorm());
  restlessness2_ += base::LagGain(seconds, wheeled_ && variance < restlessness2_ ? TUNE("WH_S", 10) : 1) * (variance - restlessness2_);
  slide2_ += base::LagGain(seconds, TUNE("REST_S", 1)) * (mean.squaredNorm() - slide2_);
  const double restlessness = std::sqrt(restlessness2_);
  const double working = std::min(leg_speed / kWorkingSpeed, 1.);
  const double speed = std::min(predicted.velocity().norm(), leg_speed);
  const double creep = (wheeled_ ? TUNE("WH", 2) : 1) * TUNE("UNSEEN", 0.27) * working * std::max(0., restlessness - TUNE("FLOOR", 0.02));
  // Feet that slide together, by more than they differ, do not move as the estimate does.
  unseen_speed_ = std::hypot(kUnseenShare * speed, creep, std::max(0., std::sqrt(slide2_) - restlessness));
  if (TUNE("LEGS", 0) > 0) std::printf("W %.3f %.4f %.4f %.4f %.4f %.4f %.3f %.3f\n", Seconds(step.stamp() % std::chrono::seconds(1000)), std::sqrt(variance), mean.x(), mean.y(), mean.z(), sums.inertia > 0 ? sums.moment / sums.inertia : 0, leg_speed, speed);

  integrity::Evidence evidence = {from, step.stamp(), integrity::Miss::Unseen()};
  evidence.translation = {.value = -seconds * (mean + drift_velocity),
                          .walk = Square(seconds) * restlessness2_ * TUNE("LWALK", 0.3) * Matrix3::Identity(),
                          .drift = seconds * std::hypot(scale_std * leg_speed, TUNE("LDRIFT", 0.3) * working * restlessness),
                          .jitter = 0.002};
  // Two feet that are down together show the turn about the vertical.
  const double radius = std::sqrt(std::max(sums.inertia, 0.) / sums.weight);
  if (radius > 0.05 && step.motion.inertial) {
    integrity::Miss& rotation = evidence.rotation;
    rotation.value.z() = -seconds * sums.moment / sums.inertia;
    rotation.walk(2, 2) = evidence.translation.walk(2, 2) / Square(radius);
    rotation.drift = evidence.translation.drift / radius * TUNE("LTURN", 0.15);
    rotation.jitter = evidence.translation.jitter / radius;
  }
  return evidence;
}

}  // namespace surefoot::legs
