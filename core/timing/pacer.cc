#include "core/timing/pacer.h"

#include "absl/strings/str_format.h"

namespace surefoot::timing {
namespace {

using std::chrono_literals::operator""ms;

// The stamps of slower streams are taken as they come: they may be sent only on a change.
constexpr Stamp kSlowest = 25ms;
// For a burst that comes before the period is known.
constexpr Stamp kFirstPeriod = 1ms;
constexpr Stamp kLongestLead = 50ms;
constexpr double kSteeringS = 2;
constexpr size_t kMostHeld = 1024;

// Smaller or rarer bursts are the jitter of any stream that is stamped on arrival.
constexpr size_t kSamplesToName = 4;
constexpr int kBurstsToName = 3;

}  // namespace

bool Pacer::fast() const { return period() > Stamp() && period() <= kSlowest; }

bool Pacer::Outruns(Stamp stamp) const { return newest_ && passed_ - stamp > 2 * kLongestLead; }

void Pacer::Add(Timed&& sample, base::Ring<Timed>& out, health::Monitor& monitor) {
  const Stamp stamp = sample.stamp();
  const Stamp interval = stamp - newest_.value_or(stamp);
  if (newest_) cadence_.Add(interval);
  const bool close = fast() && interval < period() / 3;
  if (!close || held_.size() == kMostHeld) Flush(out, monitor);
  const bool first = !std::exchange(newest_, stamp);
  if (!close && fast()) Steer(stamp - interval, interval);
  ++run_samples_;
  const Stamp spare = stamp - passed_ - std::ssize(held_) * period();
  if (!first && fast() && (!held_.empty() || (!close && spare > 7 * period() / 4))) {
    held_.Extend() = std::move(sample);
    if (held_.size() > 1 && spare < 9 * period() / 4) Flush(out, monitor);
  } else if (!first && period() == Stamp() && Seconds(interval) < Cadence::kShortestPeriodS) {
    Pass(std::move(sample), passed_ + kFirstPeriod, out);
  } else if (!first && (stamp <= passed_ || (close && burst_ > 1))) {
    // A burst may bring more than its gap has room for.
    const bool room = close && burst_ > 1 && passed_ - stamp < kLongestLead;
    Pass(std::move(sample), passed_ + (room ? step_ : period() / 2 + Stamp(1)), out);
  } else {
    burst_ = 1;
    Pass(std::move(sample), stamp, out);
  }
}

// The last sample of a burst has waited for half a period, on average. What the last burst missed
// that by is made up in the next ones. It is done slowly, because time that is stretched and
// squeezed in step with a gait would turn its rocking into a drift.
void Pacer::Steer(Stamp last_end, Stamp gap) {
  step_ = period();
  const Stamp miss = last_end - period() / 2 - passed_;
  if (burst_ < 2 || run_bursts_ == 0 || std::chrono::abs(miss) > 2 * period() + gap / 8) {
    run_began_ = last_end;
    run_samples_ = run_bursts_ = 0;
  }
  if (burst_ < 2) return;
  constexpr int64_t kBurstsForAPeriod = 8;
  if (++run_bursts_ > kBurstsForAPeriod) step_ = (last_end - run_began_) / run_samples_;
  const double gain = std::clamp(
      std::max(4. / static_cast<double>(run_bursts_), Seconds(gap) / kSteeringS), 0., 0.25);
  step_ += std::clamp(
      FromSeconds(gain * Seconds(miss) * Seconds(period()) / Seconds(std::max(gap, period()))),
      -period() / 4, period() / 4);
}

void Pacer::Flush(base::Ring<Timed>& out, health::Monitor& monitor, bool end) {
  if (held_.empty()) return;
  burst_ = held_.size();
  const Stamp gap = *newest_ - passed_;
  const Stamp unfilled = gap - std::ssize(held_) * step_;
  const bool hole = burst_ == 1 || (unfilled > 3 * period() + gap / 8 && !end);
  if (burst_ >= kSamplesToName &&
      (bursts_ = std::min(bursts_ + 1, kBurstsToName)) == kBurstsToName) {
    monitor.Report(OwnerOf(held_.front().message), health::Kind::kBursts,
                   "its samples are stamped in bursts, and were spread out again. Stamp each when "
                   "it is measured, not when it arrives.",
                   health::Spoils::kNothing,
                   absl::StrFormat(" One came after %.0f ms.", 1e3 * Seconds(gap)));
  }
  for (; !held_.empty(); held_.PopFront()) {
    const Stamp stamp = hole ? *newest_ - (std::ssize(held_) - 1) * step_ : passed_ + step_;
    Pass(std::move(held_.front()), std::max(stamp, passed_ + Stamp(1)), out);
  }
}

bool Pacer::Retract(Stamp stamp) {
  if (held_.size() != 1 || stamp <= passed_ || stamp >= *newest_) return false;
  held_.Clear();
  newest_ = passed_;
  return true;
}

void Pacer::Pass(Timed&& sample, Stamp stamp, base::Ring<Timed>& out) {
  const Stamp lag = std::exchange(sample.stamp(), stamp) - stamp;
  sample.stamping.shift += lag;
  sample.stamping.lag_s = Seconds(lag);
  passed_ = stamp;
  out.Extend() = std::move(sample);
}

}  // namespace surefoot::timing
