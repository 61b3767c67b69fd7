#include "core/diagnosis/joint_check.h"

#include <algorithm>

#include "absl/strings/str_join.h"

namespace surefoot::diagnosis {
namespace {

// No leg bends by more than a turn, and any bent knee is past this many degrees.
constexpr double kBeyondATurn = 7;

constexpr double kRatesWindowS = 2;
constexpr double kStepS = 0.02;
constexpr double kLeastStep2 = 1e-4;

}  // namespace

bool JointCheck::Admit(const JointSample& sample) {
  int beyond = 0;
  for (const robot::Leg& leg : robot_.legs) {
    for (const robot::Segment& segment : leg.segments) {
      const bool spins = leg.shape.wheel() && &segment == &leg.segments.back();
      if (!spins && std::abs(sample.position[segment.joint]) > kBeyondATurn) ++beyond;
    }
  }
  const bool in_degrees = beyond >= std::ssize(robot_.legs);
  monitor_.OpenWhile(in_degrees, Sensor::kLegs, health::Kind::kUnit,
                     "the joints bend by more than a full turn, so their unit looks like degrees. "
                     "Set legs.joint_unit: deg.");
  if (!in_degrees) WatchRates(sample);
  return !in_degrees;
}

void JointCheck::WatchRates(const JointSample& sample) {
  if (sample.velocity.empty()) return;
  const double dt = previous_ ? Seconds(sample.stamp - previous_->stamp) : -1;
  if (dt >= 0 && dt < kStepS) return;
  for (size_t j = 0; dt > 0 && dt < 5 * kStepS && j < trends_.size(); ++j) {
    const double step = sample.position[j] - previous_->position[j];
    const double by_rate = dt * (sample.velocity[j] + previous_->velocity[j]) / 2;
    trends_[j] = {trends_[j].step2 + step * step, trends_[j].both + step * by_rate,
                  trends_[j].rate2 + by_rate * by_rate};
  }
  previous_ = sample;
  if ((seconds_ += kStepS) > kRatesWindowS) JudgeRates();
}

void JointCheck::JudgeRates() {
  seconds_ = 0;
  std::vector<std::string> reversed;
  for (size_t j = 0; j < trends_.size(); ++j) {
    const Trend& trend = trends_[j];
    if (trend.step2 > kLeastStep2 && trend.both < -(trend.step2 + trend.rate2) / 4)
      reversed.push_back(robot_.joint_names[j]);
  }
  const bool moved =
      std::ranges::any_of(trends_, [](const Trend& trend) { return trend.step2 > kLeastStep2; });
  std::ranges::fill(trends_, Trend());
  if (!moved) return;
  monitor_.OpenWhile(
      !reversed.empty(), Sensor::kLegs, health::Kind::kRates,
      absl::StrCat("some joints' rates run against their positions. Add to legs.reversed_rates: [",
                   absl::StrJoin(reversed, ", "), "]."));
}

}  // namespace surefoot::diagnosis
