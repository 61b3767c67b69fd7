#include "core/integrity/cross_check.h"

#include <Eigen/LU>

#include "absl/container/inlined_vector.h"

namespace surefoot::integrity {
namespace {

using Track = base::Ring<Evidence>;

// A source may lag behind another by the estimator's history, which is seldom longer than this.
constexpr Stamp kKept = 2 * kWindows.back();

// Over several strides, most of the impacts' noise and of the feet's error cancels along the
// vertical. This share of the deviation is left: sound robots then stay within 3.5 deviations.
constexpr double kVerticalShare = 0.6;

// What a source missed between two stamps. An interval that lies partly within counts in part.
Miss Sum(const Track& track, Miss Evidence::*quantity, Stamp from, Stamp to) {
  Miss sum;
  for (size_t i = track.PartitionPoint([&](const Evidence& each) { return each.to <= from; });
       i < track.size() && track[i].from < to; ++i) {
    const Evidence& evidence = track[i];
    const Miss& miss = evidence.*quantity;
    const double share = Seconds(std::min(to, evidence.to) - std::max(from, evidence.from)) /
                         Seconds(evidence.to - evidence.from);
    sum.value += share * miss.value;
    sum.walk += share * miss.walk;
    sum.drift += share * miss.drift;
    sum.jitter = std::max(sum.jitter, miss.jitter);
  }
  return sum;
}

Matrix3 CovarianceOf(const Miss& miss) {
  return miss.walk + (Square(miss.drift) + 2 * Square(miss.jitter)) * Matrix3::Identity();
}

Gap GapOf(const Vector3& miss, const Matrix3& covariance, Stamp duration) {
  const double chi2 = miss.dot((covariance + 1e-12 * Matrix3::Identity()).inverse() * miss);
  return {std::isfinite(chi2) ? chi2 : 0, miss, Seconds(duration),
          2 * Square(miss.z()) > chi2 * covariance(2, 2)};
}

Gap GapBetween(const Track& a, const Track& b, Miss Evidence::*quantity, Stamp from, Stamp to) {
  const Miss first = Sum(a, quantity, from, to);
  const Miss second = Sum(b, quantity, from, to);
  return GapOf(first.value - second.value, CovarianceOf(first) + CovarianceOf(second), to - from);
}

// A gait's rocking cancels over a window, and so does the miss of a source that is out of time with
// it. That shows in each single interval, of which this gives the median.
Gap RockingGap(const Track& gyro, const Track& track) {
  absl::InlinedVector<Gap, 16> gaps;
  const Stamp from = std::max(gyro.front().from, track.back().to - kWindows.front());
  for (size_t i = track.size(); i-- > 0 && track[i].from >= from;) {
    if (track[i].to <= gyro.back().to)
      gaps.push_back(GapBetween(gyro, track, &Evidence::rotation, track[i].from, track[i].to));
  }
  // One or two intervals may be wrong for any reason.
  if (gaps.size() < 5) return {};
  const auto median = gaps.begin() + gaps.size() / 2;
  std::ranges::nth_element(gaps, median, {}, &Gap::chi2);
  return {.chi2 = median->chi2};
}

void KeepClearer(const Gap& gap, Gap& clearest) {
  if (gap.chi2 > clearest.chi2) clearest = gap;
}

}  // namespace

void CrossCheck::Add(Sensor source, const Evidence& evidence) {
  Track& track = tracks_[source];
  if (evidence.to <= evidence.from) return;
  // A clock that is being refined moves the stamps a little.
  if (!track.empty() &&
      2 * std::chrono::abs(track.back().to - evidence.from) > evidence.to - evidence.from)
    track.Clear();
  const Stamp from = track.empty() ? evidence.from : track.back().to;
  track.PushBack(evidence);
  track.back().from = from;
  while (track.front().to < evidence.to - kKept) track.PopFront();
}

void CrossCheck::Add(const InertialSolution::Interval& interval) {
  if (!intervals_.empty() && intervals_.back().to != interval.from) intervals_.Clear();
  intervals_.PushBack(interval);
  while (intervals_.front().to < interval.to - kKept) intervals_.PopFront();
  // The prediction turns as the gyro does, less the newest bias. A source that lies drags that
  // bias, so the gyro speaks with the one from a long window ago.
  const InertialSolution& old = intervals_[LongWindowStart()].start;
  const Vector3 change = interval.start.attitude * (interval.start.gyro_bias - old.gyro_bias);
  Add(Sensor::kImu,
      {.from = interval.from,
       .to = interval.to,
       .rotation = {.value = interval.seconds() * change,
                    .walk = interval.rotation_variance * Matrix3::Identity(),
                    .drift = interval.seconds() * std::sqrt(old.gyro_bias_variance)}});
}

size_t CrossCheck::LongWindowStart() const {
  return intervals_.PartitionPoint(
      [&](const auto& each) { return each.to <= intervals_.back().to - kWindows.back(); });
}

void CrossCheck::Forget(Sensor source) {
  tracks_[source].Clear();
  if (source == Sensor::kImu) intervals_.Clear();
}

std::optional<Stamp> CrossCheck::newest(Sensor source) const {
  const Track& track = tracks_[source];
  return track.empty() ? std::nullopt : std::optional(track.back().to);
}

Disagreement CrossCheck::Compare(Sensor a, Sensor b) const {
  const Track& first = tracks_[a];
  const Track& second = tracks_[b];
  Disagreement result;
  if (first.empty() || second.empty()) return result;
  const Stamp to = std::min(first.back().to, second.back().to);
  for (const Stamp window : kWindows) {
    const Stamp from = std::max({to - window, first.front().from, second.front().from});
    if (from >= to) continue;
    KeepClearer(GapBetween(first, second, &Evidence::rotation, from, to), result.rotation);
    result.long_translation = a == Sensor::kImu
                                  ? CompareWithImu(b, to - from)
                                  : GapBetween(first, second, &Evidence::translation, from, to);
    KeepClearer(result.long_translation, result.translation);
  }
  if (a == Sensor::kImu) KeepClearer(RockingGap(first, second), result.rotation);
  return result;
}

// An IMU knows no velocity, only its change. So this compares the translation over the second half
// of the window, less that over the first, which no error of the velocity alters.
Gap CrossCheck::CompareWithImu(Sensor source, Stamp window) const {
  const Track& track = tracks_[source];
  const size_t end =
      intervals_.PartitionPoint([&](const auto& each) { return each.to <= track.back().to; });
  if (end == 0 || 3 * (track.back().to - track.back().from) > window) return {};
  const Stamp to = intervals_[end - 1].to;
  const size_t begin = intervals_.PartitionPoint(
      [&](const auto& each) { return each.from < std::max(to - window, track.front().from); });
  if (begin + 2 > end) return {};
  const size_t middle = (begin + end) / 2;

  InertialSolution inertial = intervals_[begin].start;
  for (size_t i = begin; i < middle; ++i) inertial.Advance(intervals_[i]);
  const InertialSolution half_way = inertial;
  for (size_t i = middle; i < end; ++i) inertial.Advance(intervals_[i]);

  const Stamp from = intervals_[begin].from;
  const Miss early = Sum(track, &Evidence::translation, from, intervals_[middle].from);
  const Miss late = Sum(track, &Evidence::translation, intervals_[middle].from, to);
  const double half_s = inertial.seconds - half_way.seconds;
  const Vector3 change = inertial.miss - half_way.miss - late.value -
                         (half_way.miss - early.value) * half_s / half_way.seconds;
  // The mean velocities of the halves are as far apart in time as half the window is long.
  Matrix3 covariance =
      Square(half_s / 2) * inertial.VelocityCovariance() + CovarianceOf(early) + CovarianceOf(late);
  if (source == Sensor::kLegs && window > 2 * kWindows.front()) {
    covariance.row(2) *= kVerticalShare;
    covariance.col(2) *= kVerticalShare;
  }
  return GapOf(change, covariance, to - intervals_[middle].from);
}

}  // namespace surefoot::integrity
