#include "core/legs/kinematic_contact.h"

#include <limits>

#include "core/base/lag.h"

namespace surefoot::legs {
namespace {

// The robot is in flight while its upward specific force is under this fraction of gravity.
constexpr double kLeastSupport = 0.25;
constexpr double kSupportS = 0.02;
constexpr double kVelocityS = 0.005;

// The carrier is the foot with the least cost, which is
//
//   height + kSpeedAsHeightS * speed * kDoubtfulSpeed² / (kDoubtfulSpeed² + var(body velocity))
constexpr double kSpeedAsHeightS = 0.07;
constexpr double kDoubtfulSpeed = 0.15;

// A foot stays in contact while its speed relative to the carrier is under kBreakSpeed plus
// kBreakShare of the leg speed. For touchdown it must be under kMakeShare of that threshold.
constexpr double kBreakSpeed = 0.15;
constexpr double kBreakShare = 0.3;
constexpr double kMakeShare = 0.55;

// A foot may pause in mid-swing. So for touchdown, as on a stair, it must stay still for kWaitSPerM
// times its height above the carrier, up to kLongestWaitS.
constexpr double kWaitSPerM = 1;
constexpr double kLongestWaitS = 0.1;

}  // namespace

std::bitset<kMaxFeet> KinematicContact::Update(std::span<const FootMotion> feet,
                                               const BodyMotion& body) {
  support_ += base::LagGain(body.dt, kSupportS) * (body.support - support_);
  const int count = static_cast<int>(feet.size());
  int carrier = -1;
  double least = std::numeric_limits<double>::infinity();
  // The more uncertain the body's velocity, the less a foot's speed counts against its height.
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
