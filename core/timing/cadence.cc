#include "core/timing/cadence.h"

#include <algorithm>

namespace surefoot::timing {
namespace {

constexpr double kLongestIntervalS = 3600;
constexpr double kGain = 0.05;
// Within this ratio, two periods are the same one.
constexpr double kAlike = 1.6;

}  // namespace

void Cadence::Add(Stamp interval) {
  const double seconds = std::min(Seconds(interval), kLongestIntervalS);
  if (period_s_ == 0 && gap_s_ == 0) {
    // A stream may begin in a burst, which the first gap then measures.
    ++count_;
    if (seconds < kShortestPeriodS) return;
    if (count_ > 1) period_s_ = std::max(seconds / count_, kShortestPeriodS);
    count_ = 0;
  }
  if (span_s_ + seconds < gap_s_ / 2) {
    span_s_ += seconds;
    ++count_;
    return;
  }
  if (count_ > 0) EndCluster();
  gap_s_ = seconds;
  span_s_ = 0;
  count_ = 1;
}

void Cadence::EndCluster() {
  const double period = (gap_s_ + span_s_) / count_;
  if (period < kShortestPeriodS) return;
  clusters_s_ = {period, clusters_s_[0], clusters_s_[1]};
  const auto [least, most] = std::ranges::minmax(clusters_s_);
  if (period < kAlike * period_s_ && period_s_ < kAlike * period) {
    period_s_ += kGain * (period - period_s_);
  } else if (period_s_ == 0 || most < kAlike * least) {
    period_s_ = period;
  }
}

}  // namespace surefoot::timing
