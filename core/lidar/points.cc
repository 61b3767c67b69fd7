#include "core/lidar/points.h"

#include <algorithm>
#include <cmath>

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
  auto kept = scan.points.begin();
  for (const ScanPoint point : scan.points) {
    const float range2 = point.x * point.x + point.y * point.y + point.z * point.z;
    // Written so that a NaN fails.
    if (range2 > nearest2 && range2 <= farthest2 && point.time >= earliest &&
        point.time <= latest) {
      first = std::min(first, point.time);
      last = std::max(last, point.time);
      *kept++ = point;
    }
  }
  scan.points.erase(kept, scan.points.end());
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
  struct Knot {
    Eigen::Matrix3f rotation;
    Point position;
  };
  std::vector<Knot> knots;
  for (const Pose& pose : path) {
    knots.push_back({pose.rotation.cast<float>(), pose.position.cast<float>()});
  }
  const auto begin = static_cast<float>(Seconds(sweep.begin - stamp));
  const auto duration = static_cast<float>(Seconds(sweep.end - sweep.begin));
  const auto last = static_cast<float>(knots.size() - 1);
  const float knots_per_second = duration > 0 ? last / duration : 0;
  knots.push_back(knots.back());

  deskewed.resize(points.size());
  for (size_t i = 0; i < points.size(); ++i) {
    const Point point(points[i].x, points[i].y, points[i].z);
    const float place = std::clamp((points[i].time - begin) * knots_per_second, 0.F, last);
    const auto k = static_cast<size_t>(place);
    const Point before = knots[k].rotation * point + knots[k].position;
    const Point after = knots[k + 1].rotation * point + knots[k + 1].position;
    deskewed[i] = before + (place - static_cast<float>(k)) * (after - before);
  }
}

}  // namespace surefoot::lidar
