// Preparing a scan's points for registration.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "core/base/public_types.h"
#include "core/config.h"
#include "core/measurements.h"
#include "core/types.h"

namespace surefoot::lidar {

using Point = Eigen::Vector3f;
using Points = std::vector<Point>;

// When a scan was swept. Everything about a scan refers to the middle, where the errors of an
// imperfect deskew cancel.
struct Sweep {
  Stamp begin{};
  Stamp end{};
  Stamp middle() const { return begin + (end - begin) / 2; }

  void Serialize(base::Archive archive) {
    archive.Lasting("begin", begin);
    archive.Lasting("end", end);
  }
};

// No spinning or solid-state LiDAR takes longer over a scan.
inline constexpr float kMaxSweepSeconds = 1;

// Drops the points that are NaN, zero, out of range or far from the others in time, and returns the
// sweep of the others.
Sweep CleanScan(const LidarConfig& config, Scan& scan);

// The median distance of the points from the LiDAR, which must have some.
float MedianRange(std::span<const ScanPoint> points);

// Whether the points lie within about 60° of one direction, as a camera's do.
bool HasNarrowView(const std::vector<ScanPoint>& points);

// At most `count` of them, evenly.
template <typename T>
std::vector<T> Evenly(const std::vector<T>& all, size_t count) {
  std::vector<T> some;
  count = std::min(count, all.size());
  some.reserve(count);
  for (size_t i = 0; i < count; ++i) some.push_back(all[i * all.size() / count]);
  return some;
}

// Moves each point to where it lay at the middle of the sweep. `path` holds, at evenly spaced
// moments from the sweep's begin to its end, the pose that carries the LiDAR's points into the
// frame wanted; one pose means no motion.
void Deskew(std::span<const ScanPoint> points, Stamp stamp, const Sweep& sweep,
            std::span<const Pose> path, Points& deskewed);

}  // namespace surefoot::lidar
