#include "core/model/online_calibration.h"

#include "core/model/model_averaging.h"

namespace surefoot::model {
namespace {

// By then a value that has just left its setting has mostly stopped moving.
constexpr int kUpdatesToTell = 40;

// A fault shows within this many measurements of its start.
constexpr int kUpdatesToConfirm = 25;
constexpr int kUpdatesToOpen = 5;
constexpr double kWildStds = 5;

// A clock that keeps moving one way is sliding, and is loosened to follow.
constexpr double kUpdatesOfATrend = 10;
constexpr double kWalkInSteps = 3;

}  // namespace

void OnlineCalibration::Guard(bool trouble) {
  const bool wild = !slides_ && change().norm() > kWildStds * block_.first_std.maxCoeff();
  if (trouble || wild) calm_updates_ = 0;
  if (!trouble && !wild && ++calm_updates_ % kUpdatesToConfirm == 0)
    block_.pinned = std::exchange(candidate_, change());
  // It is opened again when all has been calm for a while.
  block_.afresh = block_.afresh || block_.held;
  block_.held = calm_updates_ == 0 || (block_.held && calm_updates_ < kUpdatesToOpen);
}

void OnlineCalibration::Follow(const Belief& belief, const Belief& averaged) {
  if (block_.held) {
    block_.used = candidate_ = block_.pinned;
    block_.walk = trend_ = Vector3::Zero();
    far_updates_ = 0;
    return;
  }
  const Block* block = belief.state.Find(block_.block);
  const Block* in_use = averaged.state.Find(block_.block);
  if (block == nullptr || in_use == nullptr) return;
  block_.afresh = false;
  const Vector3 step = in_use->value.position - std::exchange(block_.used, in_use->value.position);
  const double most = kCalibrationFloor * block_.first_std.maxCoeff();
  trend_ += (kWalkInSteps * step.cwiseMin(most).cwiseMax(-most) - trend_) / kUpdatesOfATrend;
  // A gait is linear over a few milliseconds only, so a larger step may be out by as much again.
  if (slides_) block_.walk = trend_.cwiseAbs() + (step.array().abs() - most).cwiseMax(0).matrix();
  if (!block->shown) return;
  const Vector3 variance = belief.error.Block(block->index, block->index).diagonal().cwiseAbs() +
                           (kCalibrationFloor * block_.first_std).cwiseAbs2() +
                           block_.walk.cwiseAbs2();
  std_ = (variance + (block->value.position - change()).cwiseAbs2()).cwiseSqrt();
  const bool clear =
      (change().array().abs() > 3 * std_.array()).select(change(), 0).matrix().norm() > far_;
  far_updates_ = clear ? std::min(far_updates_ + 1, kUpdatesToTell) : 0;
}

void OnlineCalibration::Restart() {
  block_.afresh = true;
  block_.used = block_.pinned = candidate_ = Vector3::Zero();
  block_.walk = trend_ = Vector3::Zero();
  std_ = block_.first_std;
  far_updates_ = 0;
}

bool OnlineCalibration::far() const { return far_updates_ == kUpdatesToTell; }

bool OnlineCalibration::TakeNews() {
  if (!far() || (change() - told_).norm() < far_) return false;
  told_ = change();
  return true;
}

}  // namespace surefoot::model
