#include "core/contact/slip.h"

#include <algorithm>

#include "core/lag.h"
#include "core/tune.h"

namespace surefoot {
namespace {

// A foot seen moving keeps moving for about this long, which turns its speed into a distance.
#define kPersistenceS TUNE(PERSIST, 0.1)

// After a jolt a foot rings, and passes through zero speed without having settled.
#define kSettlingS TUNE(SETTLE, 0.02)

// Slower than this, motion cannot be told from the noise of the encoders.
#define kNoiseSpeed TUNE(DEAD, 0.03)

// Feet creep because legs work. At this speed they creep by LegConfig::foot_creep.
#define kWalkingSpeed TUNE(WALK, 0.5)
#define kLeastCreep TUNE(LEAST, 0.002)

// A contact loop: once a foot has held for this long, its creep is this share of the usual.
#define kLoopS TUNE(LOOPS, 0.01)
#define kLoopCreep TUNE(LOOPC, 0.7)

// The square of the foot's speed, less what noise and doubt about the body's velocity explain.
double Unexplained(const Step& step, const Vector3& velocity) {
  return std::max(0., velocity.squaredNorm() - Square(kNoiseSpeed) -
                          TUNE(VVAR, 3) * step.assumed_velocity_variance);
}

double Fade(double unrest, const FootStep& foot) {
  return unrest * (1 - LagGain(foot.interval, kSettlingS));
}

double Wander(const LegConfig& config, const FootStep& foot, double creep_share, double unrest) {
  const double creep =
      creep_share * config.foot_creep * std::clamp(foot.activity / kWalkingSpeed, kLeastCreep, 1.);
  return foot.interval * (Square(creep) + (config.slip_rejection ? kPersistenceS * unrest : 0));
}

}  // namespace

void JudgeFoot(const LegConfig& config, const Step& step, double previous_unrest, FootStep& foot) {
  foot.unrest = std::max(Unexplained(step, foot.velocity), Fade(previous_unrest, foot));
  foot.wander = Wander(config, foot, 1, foot.unrest);
}

bool IsSlipping(const LegConfig& config, const Step& step, const FootStep& foot) {
  return Unexplained(step, {foot.velocity.x(), foot.velocity.y(), 0}) > Square(config.slip_speed);
}

void Hindsight::Judge(const Step& step, const Vector3& smoothed_body_velocity, FootStep& foot) {
  if (foot.action == FootAction::kUnseen) return;
  const Vector3 velocity = foot.velocity + smoothed_body_velocity - step.assumed_velocity;
  // A slip starts before it shows, so what is seen later counts against the steps before it.
  later_unrest_ = std::max(Unexplained(step, velocity), Fade(later_unrest_, foot));
  if (foot.action != FootAction::kHold) later_unrest_ *= TUNE(SWINGU, 1);
  const double unrest = std::max(later_unrest_, foot.unrest);
  holding_ = holding_ && foot.action == FootAction::kHold && unrest < Square(kNoiseSpeed);
  held_seconds_ += foot.interval;
  foot.wander = Wander(config_, foot, holding_ && held_seconds_ > kLoopS ? kLoopCreep : 1, unrest);
}

}  // namespace surefoot
