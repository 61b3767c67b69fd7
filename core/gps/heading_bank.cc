#include "core/gps/heading_bank.h"

#include <algorithm>
#include <limits>
#include <numbers>

#include "core/lie/so3.h"

namespace surefoot::gps {
namespace {

constexpr int kHeadings = 12;
constexpr double kSpacing = 2 * std::numbers::pi / kHeadings;

// Errors of fixes are not independent, so each says less than its likelihood claims.
constexpr double kTempering = 0.5;

// No heading is ever ruled out for good, and one this far behind the best is out of the running.
constexpr double kLeastLogWeight = -30;
constexpr double kUnlikelyLogWeight = -8;

constexpr double kGoodYawStd = 0.15;

}  // namespace

HeadingBank::HeadingBank(const model::Belief& belief, const model::PositionFix& fix,
                         std::deque<model::Step> later)
    : steps_(std::move(later)) {
  const Vector3 antenna = belief.state.origin + belief.state.LocalPoseAt(fix.stamp) * fix.lever_arm;
  for (int i = 0; i < kHeadings; ++i) {
    const Matrix3 turn = lie::YawRotation(i * kSpacing);
    model::Belief& turned = hypotheses_.emplace_back(Hypothesis{belief}).belief;
    turned.ChangeFrame({turn, fix.position - turn * antenna});
    // Whatever was believed of the position is outweighed by this fix, which is fused next.
    turned.InflatePoseCovariance(kSpacing / 2, 10 * fix.std);
  }
}

void HeadingBank::Advance(const model::Step& step, Stamp history) {
  steps_.push_back(step);
  while (steps_.front().stamp() < step.stamp() - history) RunOldestStep();
}

double HeadingBank::Test(const model::PositionFix& fix) {
  while (!steps_.empty() && hypotheses_.front().belief.state.stamp < fix.stamp) RunOldestStep();
  double least = std::numeric_limits<double>::infinity();
  for (const Hypothesis& hypothesis : hypotheses_) {
    least = std::min(least, hypothesis.belief.Test({fix}).chi2);
  }
  return least;
}

void HeadingBank::Fuse(const model::AidingMeasurement& fix) {
  for (auto& [belief, log_weight] : hypotheses_) {
    log_weight += kTempering * belief.Test(fix).log_likelihood;
    model::Prepare(fix, belief.state, belief.error);
    for (const model::Row& row : model::Observe(fix, belief.state)) belief.error.Update(row);
    belief.Correct();
    belief.error.Symmetrize();
    belief.state.rotation() = lie::Orthonormalized(belief.state.rotation());
  }
  const double best = std::ranges::max(hypotheses_, {}, &Hypothesis::log_weight).log_weight;
  for (Hypothesis& hypothesis : hypotheses_) {
    hypothesis.log_weight = std::max(hypothesis.log_weight - best, kLeastLogWeight);
  }
}

const model::Belief& HeadingBank::Best() const {
  return std::ranges::max_element(hypotheses_, {}, &Hypothesis::log_weight)->belief;
}

bool HeadingBank::Converged() const {
  const model::Belief& best = Best();
  if (best.error.Block(model::kRotation, model::kRotation)(2, 2) > Square(kGoodYawStd))
    return false;
  return std::ranges::all_of(hypotheses_, [&](const Hypothesis& other) {
    const double apart =
        lie::YawOf(other.belief.state.rotation() * best.state.rotation().transpose());
    return other.log_weight < kUnlikelyLogWeight || std::abs(apart) < 2 * kGoodYawStd;
  });
}

void HeadingBank::RunOldestStep() {
  for (Hypothesis& hypothesis : hypotheses_) {
    hypothesis.belief.Run(steps_.front());
    hypothesis.belief.Correct();
  }
  steps_.pop_front();
}

}  // namespace surefoot::gps
