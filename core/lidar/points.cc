#include "core/lidar/points.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "core/base/simd.h"

namespace surefoot::lidar {

namespace {

// The times that a point may have: those of most points, and half as much again on either side.
std::pair<float, float> PlausibleTimes(const std::vector<ScanPoint>& points) {
  constexpr size_t kSamples = 64;
  constexpr float kLeastMarginS = 0.05F;
  std::vector<float> times;
  for (size_t i = 0; i < points.size(); i += (points.size() / kSamples) | 1) {
    if (std::abs(points[i].time) <= kMaxSweepSeconds && std::abs(points[i].x) > 0)
      times.push_back(points[i].time);
  }
  if (times.size() < kSamples / 4) return {-kMaxSweepSeconds, kMaxSweepSeconds};
  std::ranges::sort(times);
  const float first = times[times.size() / 16];
  const float last = times[times.size() - 1 - times.size() / 16];
  const float margin = std::max((last - first) / 2, kLeastMarginS);
  return {std::max(first - margin, -kMaxSweepSeconds), std::min(last + margin, kMaxSweepSeconds)};
}

}  // namespace

Sweep CleanScan(const LidarConfig& config, Scan& scan) {
  const auto nearest2 = static_cast<float>(Square(config.min_range));
  const auto farthest2 = static_cast<float>(Square(config.max_range));
  float first = kMaxSweepSeconds;
  float last = -kMaxSweepSeconds;
  const auto [earliest, latest] = PlausibleTimes(scan.points);
  // Two loops over each batch: the first uses vector instructions, and the second has no branch.
  constexpr size_t kBatch = 256;
  std::array<float, kBatch> times{};  // NaN for a point that is dropped.
  ScanPoint* kept = scan.points.data();
  for (size_t begin = 0; begin < scan.points.size(); begin += kBatch) {
    const std::span<const ScanPoint> batch(&scan.points[begin],
                                           std::min(kBatch, scan.points.size() - begin));
    for (size_t i = 0; i < batch.size(); ++i) {
      const auto [x, y, z, time] = batch[i];
      const float range2 = x * x + y * y + z * z;
      const bool in_range = range2 > nearest2 && range2 <= farthest2;
      const bool in_time = time >= earliest && time <= latest;
      times[i] = in_range && in_time ? time : std::numeric_limits<float>::quiet_NaN();
    }
    for (size_t i = 0; i < batch.size(); ++i) {
      // With a NaN as their second argument, these return the first.
      first = std::min(first, times[i]);
      last = std::max(last, times[i]);
      *kept = batch[i];
      kept += std::isnan(times[i]) ? 0 : 1;
    }
  }
  scan.points.resize(kept - scan.points.data());
  if (scan.points.empty()) return {scan.stamp, scan.stamp};
  return {scan.stamp + FromSeconds(first), scan.stamp + FromSeconds(last)};
}

float MedianRange(std::span<const ScanPoint> points) {
  constexpr size_t kSamples = 500;
  std::vector<float> ranges;
  // An odd stride visits every beam of a cloud stored column by column.
  for (size_t i = 0; i < points.size(); i += (points.size() / kSamples) | 1) {
    ranges.push_back(Point(points[i].x, points[i].y, points[i].z).norm());
  }
  const auto middle = ranges.begin() + std::ssize(ranges) / 2;
  std::ranges::nth_element(ranges, middle);
  return *middle;
}

bool HasNarrowView(const std::vector<ScanPoint>& points) {
  constexpr size_t kProbes = 200;
  // The length of the mean direction of a cone of 120°. A hemisphere has 0.5, and a ring 0.
  constexpr float kOfACone = 0.75F;
  const std::vector<ScanPoint> probes = Evenly(points, kProbes);
  Point sum = Point::Zero();
  for (const ScanPoint& point : probes) sum += Point(point.x, point.y, point.z).normalized();
  return sum.norm() > kOfACone * static_cast<float>(probes.size());
}

void Deskew(std::span<const ScanPoint> points, Stamp stamp, const Sweep& sweep,
            std::span<const Pose> path, Points& deskewed) {
  // The columns of a pose's 3 x 4 matrix.
  using Knot = std::array<base::Floats4, 4>;
  std::vector<Knot> knots;
  for (const Pose& pose : path) {
    const Eigen::Matrix3f r = pose.rotation.cast<float>();
    const Point p = pose.position.cast<float>();
    knots.push_back({base::Floats4{r(0, 0), r(1, 0), r(2, 0)},
                     base::Floats4{r(0, 1), r(1, 1), r(2, 1)},
                     base::Floats4{r(0, 2), r(1, 2), r(2, 2)}, base::Floats4{p.x(), p.y(), p.z()}});
  }
  const auto begin = static_cast<float>(Seconds(sweep.begin - stamp));
  const auto duration = static_cast<float>(Seconds(sweep.end - sweep.begin));
  const auto last = static_cast<float>(knots.size() - 1);
  const float knots_per_second = duration > 0 ? last / duration : 0;
  knots.push_back(knots.back());

  deskewed.resize(points.size());
  for (size_t i = 0; i < points.size(); ++i) {
    const ScanPoint& point = points[i];
    const auto moved_by = [&](const Knot& knot) {
      return knot[0] * point.x + knot[1] * point.y + knot[2] * point.z + knot[3];
    };
    const float place = std::clamp((point.time - begin) * knots_per_second, 0.F, last);
    const int k = static_cast<int>(place);
    const base::Floats4 before = moved_by(knots[k]);
    const base::Floats4 moved =
        before + (place - static_cast<float>(k)) * (moved_by(knots[k + 1]) - before);
    deskewed[i] = {moved[0], moved[1], moved[2]};
  }
}

}  // namespace surefoot::lidar
