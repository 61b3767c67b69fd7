#include "core/model/refinement.h"

#include "core/model/settled.h"

namespace surefoot {
namespace {

// By then a value that has just left its setting has mostly stopped moving.
constexpr int kAidsToTell = 40;

// A value that keeps moving one way is sliding, or was learnt wrongly, and is loosened to follow.
constexpr double kAidsOfATrend = 10;
constexpr double kWalkInSteps = 3;

}  // namespace

void Refinement::Follow(const Belief& belief, const Belief& settled) {
  const Block* block = belief.state.Find(refined_.block);
  const Block* in_use = settled.state.Find(refined_.block);
  if (block == nullptr || in_use == nullptr) return;
  refined_.afresh = false;
  const Vector3 step =
      in_use->value.position - std::exchange(refined_.used, in_use->value.position);
  const double most = kCalibrationFloor * refined_.first_std.maxCoeff();
  refined_.walk +=
      (kWalkInSteps * step.cwiseMin(most).cwiseMax(-most) - refined_.walk) / kAidsOfATrend;
  if (!block->shown) return;
  const Vector3 variance = belief.error.Block(block->index, block->index).diagonal().cwiseAbs() +
                           (kCalibrationFloor * refined_.first_std).cwiseAbs2();
  std_ = (variance + (block->value.position - change()).cwiseAbs2()).cwiseSqrt();
  const bool clear = (change().array().abs() > 3 * std_.array()).any() && change().norm() > far_;
  far_aids_ = clear ? std::min(far_aids_ + 1, kAidsToTell) : 0;
}

void Refinement::Restart() {
  refined_.afresh = true;
  refined_.used.setZero();
  refined_.walk.setZero();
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
