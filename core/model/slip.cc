#include "core/model/slip.h"

#include <algorithm>

#include "core/base/lag.h"

namespace surefoot::model {
namespace {

// The correlation time of a foot's sliding speed, which turns that speed into a random walk.
constexpr double kPersistenceS = 0.2;

// The decay time of Motion2. After an impact a foot vibrates, so its speed passes through zero
// before it has settled.
constexpr double kSettlingS = 0.015;

// Friction holds a foot that carries its full load, so this fraction of its squared speed is taken
// for the leg flexing, not for sliding. Flexing springs back, so it is measurement noise: an error
// of speed * kFlexS that lasts for kSettlingS.
constexpr double kLoadedShare = 0.89;
constexpr double kFlexS = 0.025;

// Slower than this, motion cannot be told from the noise of the encoders.
constexpr double kNoiseSpeed = 0.03;

// A robot whose stillest foot usually moves faster than this drags its feet.
constexpr double kDraggingSpeed = 0.1;
// This many variances of the body's velocity are taken off a foot's squared speed.
constexpr double kVelocityVariances = 2;

// A foot's creep is proportional to the leg's speed, and reaches LegConfig::foot_creep at this one.
constexpr double kWalkingSpeed = 0.5;
constexpr double kLeastCreep = 0.002;

// Hindsight acts on slips this many times LegConfig::slip_speed, which no encoder noise reaches.
constexpr double kClearSlip = 2;

// The paper's contact loop: once a foot has been still for kLoopS, its horizontal random walk is
// scaled by kLoopCreep. The reduction is small, because the same kinematics both show that it was
// still and update the state.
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

double RandomWalkVariance(const LegConfig& config, const FootStep& foot, double creep_share,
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
  // If the feet are never still, weighting them by their speed would only favour those that agree
  // with the estimate's own velocity error. So the excess of their usual motion over
  // kDraggingSpeed is added to all of them equally.
  const double dragging2 = std::max(footing.usual_motion2 - Square(kDraggingSpeed), 0.);
  foot.slip_variance = std::max(sliding2 - footing.usual_motion2, 0.) + dragging2;
  foot.random_walk.setConstant(
      RandomWalkVariance(config, foot, step.creep_share, foot.slip_variance));
  if (foot.interval > 0 && config.slip_rejection)
    foot.covariance.diagonal().array() += motion2 * Square(kFlexS) * kSettlingS / foot.interval;
}

bool IsSlipping(const LegConfig& config, const Step& step, const FootStep& foot) {
  return Unexplained(step, Horizontal(foot.velocity)) > Square(config.slip_speed);
}

void Hindsight::Judge(const Step& step, const Vector3& smoothed_body_velocity, FootStep& foot) {
  if (foot.action == FootAction::kUnseen) return;
  const Vector3 velocity = foot.velocity + smoothed_body_velocity - step.assumed_velocity;
  // A slip starts before it can be measured, so it also raises the noise of the steps before it.
  const bool holds = foot.action == FootAction::kHold;
  const double sliding = holds ? Unexplained(step, Horizontal(velocity)) : 0;
  later_slip_ = std::max(sliding > Square(kClearSlip * config_.slip_speed) ? sliding : 0,
                         Fade(later_slip_, foot));
  const double horizontal = std::max(foot.slip_variance, later_slip_);

  holding_ = holding_ && holds && horizontal < Square(kNoiseSpeed);
  held_seconds_ += foot.interval;
  const double creep_share =
      holding_ && held_seconds_ > kLoopS ? kLoopCreep * step.creep_share : step.creep_share;
  foot.random_walk.head<2>().setConstant(
      RandomWalkVariance(config_, foot, creep_share, horizontal));
  // A foot that holds its place still sinks and springs back, so the loop leaves its height free.
  foot.random_walk.z() = RandomWalkVariance(config_, foot, step.creep_share, foot.slip_variance);
}

}  // namespace surefoot::model
