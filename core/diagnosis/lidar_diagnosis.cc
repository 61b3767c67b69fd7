#include "core/diagnosis/lidar_diagnosis.h"

#include "core/lie/rotation_fit.h"

namespace surefoot::diagnosis {
namespace {

constexpr Stamp kSumEvery = std::chrono::milliseconds(25);
constexpr size_t kMostSums = 4096;
constexpr size_t kMostScans = 300;
// About a second of scans, over which a gait's rocking cancels.
constexpr size_t kScansOfAStride = 10;

// A rotation counts as the translation that it makes at this distance.
constexpr double kArmM = 5;

// A cause must leave no more than this share of the motion unexplained, and of the disagreement.
constexpr double kUnexplainedShare = 0.1;
constexpr double kLeftShare = 0.5;

Vector6 ToTwist(const Pose& motion) {
  return (Vector6() << kArmM * lie::LogSo3(motion.rotation), motion.position).finished();
}

// With the translations reversed, if it is `mirrored`: a reflection is a rotation times -1, and
// turns are axial vectors, which that -1 leaves alone.
Correlation CorrelateAll(std::span<const Series> series, const Reference& reference,
                         double offset_s, bool mirrored = false) {
  Correlation all;
  for (size_t i = 0; i < series.size(); ++i) {
    const Correlation each = Correlate(series[i], reference, offset_s);
    all.products += (mirrored && i % 2 == 1 ? -1 : 1) * each.products;
    all.energy += each.energy;
  }
  return all;
}

}  // namespace

LidarDiagnosis::LidarDiagnosis() {
  // So that a step never allocates.
  sums_.resize(kMostSums);
  sums_.Clear();
}

void LidarDiagnosis::Follow(const model::DeadReckoning& track, Stamp now) {
  if (sums_.empty() || now - end_ > kSumEvery * kMostSums) {
    sums_.Clear();
    sums_.PushBack(Vector6::Zero());
    end_ = now;
  }
  for (; end_ + kSumEvery <= now; end_ += kSumEvery) {
    const Vector6 sum = sums_.back() + ToTwist(track.Between(end_, end_ + kSumEvery));
    if (sums_.size() == kMostSums) sums_.PopFront();
    sums_.PushBack(sum);
  }
}

void LidarDiagnosis::Add(const Seen& seen) {
  // The search takes a time that grows with their span.
  while (seen_.size() == kMostScans ||
         (!seen_.empty() && seen.to - seen_.front().from > kSumEvery * kMostSums))
    seen_.PopFront();
  seen_.PushBack(seen);
}

Vector6 LidarDiagnosis::SumAt(Stamp stamp) const {
  const auto last = static_cast<double>(sums_.size() - 1);
  const double place = last - Seconds(end_ - stamp) / Seconds(kSumEvery);
  const auto i = static_cast<size_t>(std::clamp(place, 0., last - 1));
  return sums_[i] + (place - static_cast<double>(i)) * (sums_[i + 1] - sums_[i]);
}

std::array<Series, 4> LidarDiagnosis::ToSeries() const {
  const auto turn = [this](Stamp stamp) -> Vector3 { return SumAt(stamp).head<3>(); };
  const auto translation = [this](Stamp stamp) -> Vector3 { return SumAt(stamp).tail<3>(); };
  std::array<Series, 4> series = {{{{}, turn}, {{}, translation}, {{}, turn}, {{}, translation}}};
  const auto add = [&](size_t first, Stamp from, Stamp to, const Vector6& twist, bool translates) {
    series[first].changes.push_back({from, to, twist.head<3>()});
    if (translates) series[first + 1].changes.push_back({from, to, twist.tail<3>()});
  };
  size_t first = 0;
  Vector6 stride = Vector6::Zero();
  bool translates = true;
  for (size_t i = 0; i < seen_.size(); ++i) {
    const Seen& seen = seen_[i];
    const Vector6 twist = ToTwist(seen.motion);
    if (seen.unaided) add(0, seen.from, seen.to, twist, seen.translates);
    if (i == 0 || seen.from != seen_[i - 1].to || i == first + kScansOfAStride) {
      first = i;
      stride.setZero();
      translates = true;
    }
    stride += twist;
    translates = translates && seen.translates;
    if (i + 1 == first + kScansOfAStride) add(2, seen_[first].from, seen.to, stride, translates);
  }
  return series;
}

LidarDiagnosis::Finding LidarDiagnosis::Look(double offset_s) const {
  const std::array<Series, 4> series = ToSeries();
  const std::span<const Series> scans = std::span(series).first(2);
  if (sums_.size() < 2 || scans[0].changes.size() < 2 * kScansOfAStride) return {};
  const Reference reference = {end_ - kSumEvery * (sums_.size() - 1), end_, seen_.back().sweep};
  const Matrix3 unturned = Matrix3::Identity();
  const auto fits_well = [](const Correlation& correlation, const Matrix3& rotation) {
    return correlation.Misfit(rotation) < kUnexplainedShare * correlation.energy;
  };

  const Correlation as_set = CorrelateAll(scans, reference, offset_s);
  const Correlation mirrored = CorrelateAll(scans, reference, offset_s, true);
  const Matrix3 rotation = as_set.BestRotation(unturned);
  const Matrix3 reflection = lie::FitRotation(mirrored.products).rotation;
  const std::optional<ClockFit> clock = FindClock(series, reference, {offset_s}, Unknown::kOffset);
  if (clock && clock->offset_s != offset_s) {
    const Correlation shifted = CorrelateAll(series, reference, clock->offset_s);
    const Correlation unshifted = CorrelateAll(series, reference, offset_s);
    if (fits_well(CorrelateAll(scans, reference, clock->offset_s), unturned) &&
        shifted.Misfit(unturned) * unshifted.energy <=
            kLeftShare * unshifted.Misfit(unturned) * shifted.energy)
      return {.offset_s = clock->offset_s};
  }
  if (fits_well(mirrored, reflection) &&
      mirrored.Misfit(reflection) < kLeftShare * as_set.Misfit(rotation))
    return {.mirrored = true};
  if (fits_well(as_set, rotation) && as_set.Misfit(rotation) < kLeftShare * as_set.Misfit(unturned))
    return {.rotation = rotation};
  return {};
}

}  // namespace surefoot::diagnosis
