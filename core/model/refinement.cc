#include "core/model/refinement.h"

#include "core/model/settled.h"

namespace surefoot {
namespace {

// By then a value that has just left its setting has mostly stopped moving.
constexpr int kAidsToTell = 40;

// A fault shows within this many aids of its start.
constexpr int kAidsToConfirm = 25;
constexpr int kAidsToOpen = 5;
constexpr double kWildStds = 5;

// A clock that keeps moving one way is sliding, and is loosened to follow.
constexpr double kAidsOfATrend = 10;
constexpr double kWalkInSteps = 3;

}  // namespace

void Refinement::Guard(bool trouble) {
  const bool wild =
      !slides() && (change() - refined_.pinned).norm() > kWildStds * refined_.first_std.maxCoeff();
  if (trouble || wild) calm_aids_ = 0;
  if (!trouble && !wild && ++calm_aids_ % kAidsToConfirm == 0)
    refined_.pinned = std::exchange(candidate_, change());
  // It is opened again when all has been calm for a while.
  refined_.afresh = refined_.afresh || refined_.held;
  refined_.held = calm_aids_ == 0 || (refined_.held && calm_aids_ < kAidsToOpen);
}

void Refinement::Follow(const Belief& belief, const Belief& settled) {
  if (refined_.held) {
    refined_.used = candidate_ = refined_.pinned;
    refined_.walk = trend_ = Vector3::Zero();
    far_aids_ = 0;
    return;
  }
  const Block* block = belief.state.Find(refined_.block);
  const Block* in_use = settled.state.Find(refined_.block);
  if (block == nullptr || in_use == nullptr) return;
  refined_.afresh = false;
  const Vector3 step =
      in_use->value.position - std::exchange(refined_.used, in_use->value.position);
  const double most = kCalibrationFloor * refined_.first_std.maxCoeff();
  trend_ += (kWalkInSteps * step.cwiseMin(most).cwiseMax(-most) - trend_) / kAidsOfATrend;
  // A gait is linear over a few milliseconds only, so a larger step may be out by as much again.
  if (slides())
    refined_.walk = trend_.cwiseAbs() + (step.array().abs() - most).cwiseMax(0).matrix();
  if (!block->shown) return;
  const Vector3 variance = belief.error.Block(block->index, block->index).diagonal().cwiseAbs() +
                           (kCalibrationFloor * refined_.first_std).cwiseAbs2() +
                           refined_.walk.cwiseAbs2();
  std_ = (variance + (block->value.position - change()).cwiseAbs2()).cwiseSqrt();
  const bool clear =
      (change().array().abs() > 3 * std_.array()).select(change(), 0).matrix().norm() > far_;
  far_aids_ = clear ? std::min(far_aids_ + 1, kAidsToTell) : 0;
}

void Refinement::Restart() {
  refined_.afresh = true;
  refined_.used = refined_.pinned = candidate_ = Vector3::Zero();
  refined_.walk = trend_ = Vector3::Zero();
  std_ = refined_.first_std;
  far_aids_ = 0;
}

bool Refinement::far() const { return far_aids_ == kAidsToTell; }

bool Refinement::TakeNews() {
  if (!far() || (change() - told_).norm() < far_) return false;
  told_ = change();
  return true;
}

}  // namespace surefoot
