#include "core/diagnosis/clock_search.h"

#include <algorithm>
#include <vector>

#include "core/lie/rotation_fit.h"

namespace surefoot::diagnosis {
namespace {

// Fine beside the quickest rocking of a trot.
constexpr Stamp kSlot = std::chrono::milliseconds(10);
// A gait nearly repeats itself after this many slots, at the soonest.
constexpr int64_t kNearSlots = 12;
// Calibration can close in from this far, on a path that is smooth enough to leave a doubt.
constexpr int64_t kReachSlots = 35;
constexpr double kClearShare = 0.8;
constexpr double kPlainShare = 0.3;
constexpr double kUniqueShare = 0.95;

struct Trial {
  int64_t shift = 0;
  double misfit = 0;
  Correlation correlation;
};

// The reference as the sensor would see it at this stamp.
Vector3 Blurred(const Series& series, const Reference& reference, Stamp stamp) {
  // Two points at its standard deviation stand for an even spread.
  const Stamp apart = reference.blur * 29 / 100;
  return (series.sum(std::clamp(stamp - apart, reference.begin, reference.end)) +
          series.sum(std::clamp(stamp + apart, reference.begin, reference.end))) /
         2;
}

// One series on a grid of slots. The changes' slots count from `origin`.
class Grid {
 public:
  Grid(const Series& series, const Reference& reference, Stamp origin) {
    for (Stamp stamp = reference.begin; stamp <= reference.end; stamp += kSlot)
      sums_.push_back(Blurred(series, reference, stamp));
    const auto slot = [&](Stamp stamp) { return (stamp - origin + kSlot / 2) / kSlot; };
    for (const Change& change : series.changes)
      seen_.push_back({slot(change.from), slot(change.to), change.vector});
  }

  // With the origin at slot `shift`. Beyond its ends the reference is taken to stand still.
  void AddTo(int64_t shift, Correlation& correlation) const {
    const auto sum = [&](int64_t slot) -> const Vector3& {
      return sums_[std::clamp<int64_t>(slot + shift, 0, std::ssize(sums_) - 1)];
    };
    for (const Seen& seen : seen_) {
      const Vector3 own = sum(seen.to) - sum(seen.from);
      correlation.products.noalias() += own * seen.vector.transpose();
      correlation.energy += own.squaredNorm() + seen.vector.squaredNorm();
    }
  }

 private:
  struct Seen {
    int64_t from;
    int64_t to;
    Vector3 vector;
  };

  std::vector<Vector3> sums_;
  std::vector<Seen> seen_;
};

std::vector<Trial> TryAll(std::span<const Series> series, const Reference& reference, Stamp origin,
                          const Matrix3& set_rotation, Unknown unknown) {
  std::vector<Grid> grids;
  int64_t seen_slots = 0;
  for (const Series& each : series) {
    if (each.changes.empty()) continue;
    grids.emplace_back(each, reference, origin);
    seen_slots = std::max(seen_slots, (each.changes.back().to - origin) / kSlot);
  }
  const int64_t slots = (reference.end - reference.begin) / kSlot + 1;
  const int64_t overlap = std::min(seen_slots, slots) / 2;
  std::vector<Trial> trials;
  for (int64_t shift = overlap - seen_slots; shift < slots - overlap; ++shift) {
    Trial& trial = trials.emplace_back(Trial{shift});
    for (const Grid& grid : grids) grid.AddTo(shift, trial.correlation);
    trial.misfit = trial.correlation.Misfit(
        unknown == Unknown::kOffset ? set_rotation
                                    : lie::FitRotation(trial.correlation.products).rotation);
  }
  return trials;
}

}  // namespace

Matrix3 Correlation::BestRotation(const Matrix3& set) const {
  // A small pull towards the set rotation settles any axis that the motion leaves open.
  constexpr double kPull = 1e-3;
  return lie::FitRotation(products + kPull * energy * set).rotation;
}

Correlation Correlate(const Series& series, const Reference& reference, double offset_s) {
  Correlation correlation;
  for (const Change& change : series.changes) {
    const Stamp from = change.from + FromSeconds(offset_s);
    const Stamp to = change.to + FromSeconds(offset_s);
    if (from < reference.begin || to > reference.end) continue;
    const Vector3 own = Blurred(series, reference, to) - Blurred(series, reference, from);
    correlation.products += own * change.vector.transpose();
    correlation.energy += own.squaredNorm() + change.vector.squaredNorm();
  }
  return correlation;
}

std::optional<ClockFit> FindClock(std::span<const Series> series, const Reference& reference,
                                  const ClockFit& set, Unknown unknown) {
  constexpr size_t kFewestChanges = 10;
  if (series.front().changes.size() < kFewestChanges) return std::nullopt;
  Stamp origin = kMaxStamp;
  for (const Series& each : series) {
    if (!each.changes.empty()) origin = std::min(origin, each.changes.front().from);
  }
  const std::vector<Trial> trials = TryAll(series, reference, origin, set.rotation, unknown);
  const auto best_of = [&](auto wanted) {
    const Trial* best = nullptr;
    for (const Trial& trial : trials) {
      if (wanted(trial.shift) && (best == nullptr || trial.misfit < best->misfit)) best = &trial;
    }
    return best;
  };
  const Stamp lead = origin - reference.begin;
  const int64_t set_shift = std::llround((Seconds(lead) + set.offset_s) / Seconds(kSlot));
  const Trial* best = best_of([](int64_t) { return true; });
  if (best == nullptr) return std::nullopt;
  const Trial* rival = best_of([&](int64_t shift) {
    const auto i = static_cast<size_t>(shift - trials.front().shift);
    return std::abs(shift - best->shift) > 2 * kNearSlots && i > 0 && i + 1 < trials.size() &&
           trials[i].misfit <= std::min(trials[i - 1].misfit, trials[i + 1].misfit);
  });
  const Trial* near =
      best_of([&](int64_t shift) { return std::abs(shift - set_shift) <= kNearSlots; });
  const Trial* as_set = best_of([&](int64_t shift) { return shift == set_shift; });
  const bool unique = rival == nullptr || best->misfit < kUniqueShare * rival->misfit;
  // Where it is not unique, the set clock must be plainly wrong to be given up.
  if (near != nullptr &&
      !(best->misfit < (unique && !reference.drifts ? kClearShare : kPlainShare) * near->misfit)) {
    best = near;
  } else if (!unique && std::abs(rival->shift - best->shift) > kReachSlots) {
    return std::nullopt;
  }
  if (as_set != nullptr && !(best->misfit < kClearShare * as_set->misfit)) best = as_set;

  ClockFit fit = set;
  if (best != as_set) fit.offset_s = Seconds(best->shift * kSlot - lead);
  const Correlation& correlation = best->correlation;
  if (best->misfit < kClearShare * correlation.Misfit(set.rotation))
    fit.rotation = correlation.BestRotation(set.rotation);
  return fit;
}

}  // namespace surefoot::diagnosis
