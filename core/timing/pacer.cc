#include "core/timing/pacer.h"

#include "absl/strings/str_format.h"

namespace surefoot {
namespace {

using std::chrono_literals::operator""ms;

// The stamps of slower streams are taken as they come: they may be sent only on a change.
constexpr Stamp kSlowest = 25ms;
// For a burst that comes before the period is known.
constexpr Stamp kFirstPeriod = 1ms;
constexpr size_t kMostHeld = 1024;

// Smaller or rarer bursts are the jitter of any stream that is stamped on arrival.
constexpr size_t kSamplesToName = 5;
constexpr int kBurstsToName = 3;

}  // namespace

bool Pacer::fast() const { return period() > Stamp() && period() <= kSlowest; }

void Pacer::Add(Timed&& sample, Ring<Timed>& out, Monitor& monitor) {
  const Stamp stamp = sample.stamp();
  const Stamp interval = stamp - newest_.value_or(stamp);
  if (newest_) cadence_.Add(interval);
  const bool close = fast() && interval < period() / 3;
  if (!close || held_.size() == kMostHeld) Flush(out, monitor);
  const bool first = !std::exchange(newest_, stamp);
  const Stamp spare = stamp - passed_ - std::ssize(held_) * period();
  if (!first && fast() && (!held_.empty() || spare > 7 * period() / 4)) {
    held_.Extend() = std::move(sample);
    if (spare < 3 * period() / 2) Flush(out, monitor);
  } else if (!first && period() == Stamp() && Seconds(interval) < Cadence::kShortestPeriodS) {
    Pass(std::move(sample), passed_ + kFirstPeriod, out);
  } else if (!first && (stamp <= passed_ || (close && burst_ > 1))) {
    // A burst may bring more than its gap has room for. The next gap makes up for that.
    Pass(std::move(sample),
         passed_ + (passed_ - stamp < 3 * period() ? 3 * period() / 4 : period() / 4) + Stamp(1),
         out);
  } else {
    burst_ = 1;
    Pass(std::move(sample), stamp, out);
  }
}

void Pacer::Flush(Ring<Timed>& out, Monitor& monitor) {
  if (held_.empty()) return;
  burst_ = held_.size();
  const Stamp gap = *newest_ - passed_;
  const Stamp even = gap / std::ssize(held_);
  const Stamp step = even < 3 * period() / 2 ? even : period();
  if (burst_ >= kSamplesToName &&
      (bursts_ = std::min(bursts_ + 1, kBurstsToName)) == kBurstsToName) {
    monitor.Fault(
        OwnerOf(held_.front().message),
        "its samples are stamped in bursts, and were spread out again. Stamp each when it is "
        "measured, not when it arrives.",
        absl::StrFormat(" One burst had %d samples after %.0f ms.", burst_, 1e3 * Seconds(gap)));
  }
  for (; !held_.empty(); held_.PopFront())
    Pass(std::move(held_.front()), *newest_ - (std::ssize(held_) - 1) * step, out);
}

bool Pacer::Retract(Stamp stamp) {
  if (held_.size() != 1 || stamp <= passed_ || stamp >= *newest_) return false;
  held_.Clear();
  newest_ = passed_;
  return true;
}

void Pacer::Pass(Timed&& sample, Stamp stamp, Ring<Timed>& out) {
  const Stamp lag = std::exchange(sample.stamp(), stamp) - stamp;
  sample.stamping.shift += lag;
  sample.stamping.lag_s = Seconds(lag);
  passed_ = stamp;
  out.Extend() = std::move(sample);
}

}  // namespace surefoot
