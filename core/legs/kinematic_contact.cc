#include "core/legs/kinematic_contact.h"

#include <limits>

#include "core/base/lag.h"

namespace surefoot::legs {
namespace {

// A body that is held up by less than this share of its weight is in flight.
constexpr double kLeastSupport = 0.25;
constexpr double kSupportS = 0.02;
constexpr double kVelocityS = 0.005;

// A foot that moves counts as higher by what it would cover in this time, unless the body's own
// velocity is more doubtful than this speed.
constexpr double kSpeedAsHeightS = 0.07;
constexpr double kDoubtfulSpeed = 0.15;

// Two stance feet differ by less than this speed and this share of the legs'. To land, a foot must
// come within a share of that.
constexpr double kBreakSpeed = 0.15;
constexpr double kBreakShare = 0.3;
constexpr double kMakeShare = 0.55;

// A foot may pause in the air. The higher it is, the longer it must hold still to be on a stair.
constexpr double kWaitSPerM = 1;
constexpr double kLongestWaitS = 0.1;

}  // namespace

std::bitset<kMaxFeet> KinematicContact::Update(std::span<const FootMotion> feet,
                                               const BodyMotion& body) {
  support_ += base::LagGain(body.dt, kSupportS) * (body.support - support_);
  const int count = static_cast<int>(feet.size());
  int carrier = -1;
  double least = std::numeric_limits<double>::infinity();
  // The less is known of the velocity, the more the height counts.
  const double sureness =
      Square(kDoubtfulSpeed) / (Square(kDoubtfulSpeed) + body.velocity_variance);
  for (int i = 0; i < count; ++i) {
    velocities_.col(i) +=
        base::LagGain(body.dt, kVelocityS) * (feet[i].velocity - velocities_.col(i));
    const double cost = feet[i].height + kSpeedAsHeightS * sureness * velocities_.col(i).norm();
    if (feet[i].measured && cost < least) std::tie(carrier, least) = std::pair(i, cost);
  }
  if (carrier < 0 || support_ < kLeastSupport) return down_.reset();
  for (int i = 0; i < count; ++i) {
    const double speed = (velocities_.col(i) - velocities_.col(carrier)).norm();
    const bool still = feet[i].measured && speed < (down_[i] ? 1 : kMakeShare) *
                                                       (kBreakSpeed + kBreakShare * body.leg_speed);
    still_s_[i] = still ? still_s_[i] + body.dt : 0;
    const double above = feet[i].height - feet[carrier].height;
    down_[i] = still && (down_[i] || still_s_[i] >= std::min(kWaitSPerM * above, kLongestWaitS));
  }
  return down_;
}

}  // namespace surefoot::legs
