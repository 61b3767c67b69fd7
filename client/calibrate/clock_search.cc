#include "client/calibrate/clock_search.h"

#include <algorithm>
#include <vector>

#include "core/lie/rotation_fit.h"

namespace surefoot::calibrate {
namespace {

// Fine beside the quickest rocking of a trot.
constexpr Stamp kSlot = std::chrono::milliseconds(10);
// A gait nearly repeats itself after this many slots, at the soonest.
constexpr int64_t kNearSlots = 12;
// The batch problem can close in from this far, on a path that is smooth enough to leave a doubt.
constexpr int64_t kReachSlots = 35;
constexpr double kClearShare = 0.8;
constexpr double kPlainShare = 0.3;
constexpr double kUniqueShare = 0.95;
// A small pull towards the set rotation settles any axis that the motion leaves open.
constexpr double kPull = 1e-3;

struct Trial {
  int64_t shift = 0;
  double misfit = 0;
  Matrix3 correlation = Matrix3::Zero();
  double energy = 0;  // The misfit is this, less twice the agreement.
};

class Search {
 public:
  Search(std::span<const Change> changes, const Reference& reference) {
    const int64_t reach = reference.blur / 2 / kSlot;
    for (Stamp stamp = reference.begin; stamp <= reference.end; stamp += kSlot) {
      Vector3& sum = sums_.emplace_back(Vector3::Zero());
      for (int64_t i = -reach; i <= reach; ++i)
        sum += reference.sum(std::clamp(stamp + i * kSlot, reference.begin, reference.end)) /
               static_cast<double>(2 * reach + 1);
    }
    const auto slot = [&](Stamp stamp) {
      return (stamp - changes.front().from + kSlot / 2) / kSlot;
    };
    for (const Change& change : changes)
      seen_.push_back({slot(change.from), slot(change.to), change.vector});
  }

  // The first change is put at slot `shift`.
  std::vector<Trial> TryAll() const {
    std::vector<Trial> trials;
    const int64_t length = std::min(seen_.back().to, std::ssize(sums_));
    for (int64_t shift = length / 2 - seen_.back().to; shift < std::ssize(sums_) - length / 2;
         ++shift)
      trials.push_back(Try(shift));
    return trials;
  }

 private:
  struct Seen {
    int64_t from;
    int64_t to;
    Vector3 vector;
  };

  // Beyond its ends the reference is taken to stand still.
  Trial Try(int64_t shift) const {
    const auto sum = [&](int64_t slot) -> const Vector3& {
      return sums_[std::clamp<int64_t>(slot + shift, 0, std::ssize(sums_) - 1)];
    };
    Trial trial = {shift};
    for (const Seen& seen : seen_) {
      const Vector3 own = sum(seen.to) - sum(seen.from);
      trial.correlation.noalias() += own * seen.vector.transpose();
      trial.energy += own.squaredNorm() + seen.vector.squaredNorm();
    }
    trial.misfit =
        trial.energy -
        2 * lie::FitRotation(trial.correlation).rotation.cwiseProduct(trial.correlation).sum();
    return trial;
  }

  std::vector<Vector3> sums_;
  std::vector<Seen> seen_;
};

}  // namespace

std::optional<ClockFit> FindClock(std::span<const Change> changes, const Reference& reference,
                                  const ClockFit& set) {
  constexpr size_t kFewestChanges = 10;
  if (changes.size() < kFewestChanges) return std::nullopt;
  const std::vector<Trial> trials = Search(changes, reference).TryAll();
  const auto best_of = [&](auto wanted) {
    const Trial* best = nullptr;
    for (const Trial& trial : trials) {
      if (wanted(trial.shift) && (best == nullptr || trial.misfit < best->misfit)) best = &trial;
    }
    return best;
  };
  const Stamp lead = changes.front().from - reference.begin;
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
  if (best->misfit <
      kClearShare * (best->energy - 2 * set.rotation.cwiseProduct(best->correlation).sum()))
    fit.rotation =
        lie::FitRotation(best->correlation + kPull * best->energy * set.rotation).rotation;
  return fit;
}

}  // namespace surefoot::calibrate
