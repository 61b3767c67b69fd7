#include "core/integrity/ride.h"

namespace surefoot::integrity {
namespace {

// No lift takes longer, and no walkway is faster.
constexpr Stamp kLongestLift = std::chrono::seconds(60);
constexpr double kFastestWalkway = 1;
// A level change is more often a slip, or a tilt that is being put right. If one in four is a
// walkway, the velocity's deviation is half of it. That is covered for only so long.
constexpr double kWalkwayShare = 0.5;
constexpr Stamp kLongestWalkway = std::chrono::seconds(12);
// The gap rises and falls again as a change passes through the window. At this share of its peak
// the change is over.
constexpr double kPassedShare = 0.25;
// A start and its stop are measured only roughly alike. They cancel if less than this is left.
constexpr double kTakenBackShare = 0.6;

}  // namespace

void Ride::Follow(Stamp now, const Gap& gap, bool felt) {
  if (now > changed_at_ + (vertical_ ? kLongestLift : kLongestWalkway)) *this = {};
  // A ride is vertical or level, and a level one gives way to a lift.
  if (felt && (!moves() || (gap.vertical && !vertical_))) {
    *this = {};
    vertical_ = gap.vertical;
  }
  const Vector3 axes = vertical_ ? Vector3(0, 0, 1) : Vector3(1, 1, 0);
  TrackChange(now, axes.cwiseProduct(gap.miss / gap.seconds), felt && gap.vertical == vertical_);
}

void Ride::TrackChange(Stamp now, const Vector3& change, bool felt) {
  // While it is still felt, only a change the other way ends it.
  const double least = felt ? 0 : kPassedShare * change_.squaredNorm();
  if (changing_ && change.dot(change_) < least) {
    before_ = Sum();
    change_.setZero();
    changing_ = false;
  }
  changing_ = changing_ || felt;
  if (changing_ && change.norm() > change_.norm()) {
    change_ = change;
    changed_at_ = now;
  }
}

Vector3 Ride::Sum() const {
  const Vector3 sum = before_ + change_;
  const bool taken_back = sum.norm() < kTakenBackShare * std::max(before_.norm(), change_.norm());
  const bool too_fast = !vertical_ && sum.norm() > kFastestWalkway;
  return taken_back || too_fast ? Vector3::Zero() : sum;
}

Vector3 Ride::velocity() const { return (vertical_ ? 1 : kWalkwayShare) * Sum(); }

}  // namespace surefoot::integrity
