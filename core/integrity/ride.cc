#include "core/integrity/ride.h"

namespace surefoot::integrity {
namespace {

// No lift takes longer, and no walkway is faster.
constexpr Stamp kLongestLift = std::chrono::seconds(60);
constexpr double kFastestWalkway = 1;
// A level change is more often a slip, or a tilt that is being put right, than a walkway. So it
// counts by this share, which is the root of its chance, and only for so long.
constexpr double kWalkwayShare = 0.5;
constexpr Stamp kLongestWalkway = std::chrono::seconds(12);
// A start and its stop are measured only roughly alike. They cancel if less than this is left.
constexpr double kTakenBackShare = 0.6;

}  // namespace

void Ride::Follow(Stamp now, const Gap& gap, bool start) {
  if (now > changed_at_ + (vertical_ ? kLongestLift : kLongestWalkway)) *this = {};
  // A ride is vertical or level, and a level one gives way to a lift.
  if (start && (!moves() || (gap.vertical && !vertical_))) {
    *this = {};
    vertical_ = gap.vertical;
  }
  start = start && gap.vertical == vertical_;
  const Vector3 shares = vertical_ ? Vector3(0, 0, 1) : Vector3(kWalkwayShare, kWalkwayShare, 0);
  const Vector3 change = shares.cwiseProduct(gap.miss / gap.seconds);
  if (!vertical_ && change.norm() > kWalkwayShare * kFastestWalkway) return void(*this = {});
  // The gap rises and falls again as a change passes through the window.
  if (changing_ && change.dot(change_) < (start ? 0 : change_.squaredNorm() / 4)) {
    before_ = velocity();
    change_.setZero();
    changing_ = false;
  }
  changing_ = changing_ || start;
  if (changing_ && change.norm() > change_.norm()) {
    change_ = change;
    changed_at_ = now;
  }
}

Vector3 Ride::velocity() const {
  const Vector3 sum = before_ + change_;
  return sum.norm() < std::max(before_.norm(), change_.norm()) * kTakenBackShare ? Vector3::Zero()
                                                                                 : sum;
}

}  // namespace surefoot::integrity
