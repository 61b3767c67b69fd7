#include "core/model/slip.h"

#include <algorithm>

#include "core/base/lag.h"

namespace surefoot::model {
namespace {

// A foot seen moving keeps moving for about this long, which turns its speed into a distance.
constexpr double kPersistenceS = 0.2;

// After a jolt a foot rings, and passes through zero speed without having settled.
constexpr double kSettlingS = 0.015;

// Friction holds a foot that carries its full load. This share of its seeming motion is then the
// leg flexing, which springs back: it is an error of the measurement, of so long at that speed.
constexpr double kLoadedShare = 0.89;
constexpr double kFlexS = 0.025;

// Slower than this, motion cannot be told from the noise of the encoders.
constexpr double kNoiseSpeed = 0.03;

// A robot whose stillest foot usually moves faster than this drags its feet.
constexpr double kDraggingSpeed = 0.1;
// So much of the uncertainty of the body's velocity is no evidence against a foot.
constexpr double kVelocityVariances = 2;

// Feet creep because legs work. At this speed they creep by LegConfig::foot_creep.
constexpr double kWalkingSpeed = 0.5;
constexpr double kLeastCreep = 0.002;

// Hindsight acts on slips this many times LegConfig::slip_speed, which no encoder noise reaches.
constexpr double kClearSlip = 2;

// A contact loop: once a foot has held for this long, its creep is this share of the usual. It is
// little less, because the evidence that it held is the same kinematics that the loop then leans
// on.
constexpr double kLoopS = 0.01;
constexpr double kLoopCreep = 0.95;

// The square of the foot's speed, less what noise and uncertainty of the body's velocity explain.
double Unexplained(const Step& step, const Vector3& velocity) {
  return std::max(0., velocity.squaredNorm() - Square(kNoiseSpeed) -
                          kVelocityVariances * step.assumed_velocity_variance);
}

Vector3 Horizontal(const Vector3& velocity) { return {velocity.x(), velocity.y(), 0}; }

double Fade(double slip_variance, const FootStep& foot) {
  return slip_variance * (1 - base::LagGain(foot.interval, kSettlingS));
}

double GaussMarkovOf(const LegConfig& config, const FootStep& foot, double creep_share,
                     double slip_variance) {
  const double creep =
      config.foot_creep * std::clamp(foot.activity / kWalkingSpeed, kLeastCreep, 1.);
  return foot.interval * Square(creep_share) *
         (Square(creep) + (config.slip_rejection ? kPersistenceS * slip_variance : 0));
}

}  // namespace

double Motion2(const Step& step, double previous, const FootStep& foot) {
  return std::max(Unexplained(step, foot.velocity), Fade(previous, foot));
}

void JudgeFoot(const LegConfig& config, const Step& step, double motion2, const Footing& footing,
               FootStep& foot) {
  const double sliding2 = motion2 * (1 - kLoadedShare * Square(footing.load));
  // Feet that are never still have no quiet moment to single out. Weights that differ widely would
  // only favour those that agree with the estimate's own error, so all are trusted less alike.
  const double dragging2 = std::max(footing.usual_motion2 - Square(kDraggingSpeed), 0.);
  foot.slip_variance = std::max(sliding2 - footing.usual_motion2, 0.) + dragging2;
  foot.random_walk.setConstant(GaussMarkovOf(config, foot, step.creep_share, foot.slip_variance));
  if (foot.interval > 0 && config.slip_rejection)
    foot.covariance.diagonal().array() += motion2 * Square(kFlexS) * kSettlingS / foot.interval;
}

bool IsSlipping(const LegConfig& config, const Step& step, const FootStep& foot) {
  return Unexplained(step, Horizontal(foot.velocity)) > Square(config.slip_speed);
}

void Hindsight::Judge(const Step& step, const Vector3& smoothed_body_velocity, FootStep& foot) {
  if (foot.action == FootAction::kUnseen) return;
  const Vector3 velocity = foot.velocity + smoothed_body_velocity - step.assumed_velocity;
  // A slip starts before it shows, so what is seen later counts against the steps before it.
  const bool holds = foot.action == FootAction::kHold;
  const double sliding = holds ? Unexplained(step, Horizontal(velocity)) : 0;
  later_slip_ = std::max(sliding > Square(kClearSlip * config_.slip_speed) ? sliding : 0,
                         Fade(later_slip_, foot));
  const double horizontal = std::max(foot.slip_variance, later_slip_);

  holding_ = holding_ && holds && horizontal < Square(kNoiseSpeed);
  held_seconds_ += foot.interval;
  const double creep_share =
      holding_ && held_seconds_ > kLoopS ? kLoopCreep * step.creep_share : step.creep_share;
  foot.random_walk.head<2>().setConstant(GaussMarkovOf(config_, foot, creep_share, horizontal));
  // A foot that holds its place still sinks and springs back, so the loop leaves its height free.
  foot.random_walk.z() = GaussMarkovOf(config_, foot, step.creep_share, foot.slip_variance);
}

}  // namespace surefoot::model
