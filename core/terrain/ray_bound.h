#pragma once

#include <span>
#include <vector>

#include "core/lidar/points.h"

namespace surefoot::terrain {

// Visibility: how low the rays of one scan have passed over each spot. Nothing that stands on the
// ground there can be higher. Points are from the LiDAR, along level axes.
//
// Rays are sorted into narrow sectors by azimuth. A sector keeps, for each ring of distance r, the
// least slope dz/dr of the rays that went beyond that ring, so the bound is slope * r. This takes
// one pass over the points, where casting each ray would visit all of its cells.
class RayBound {
 public:
  void Build(std::span<const lidar::Point> points, float reach_m);

  // Infinite if no ray has passed over that spot.
  float At(float x, float y) const;

 private:
  size_t IndexOf(float x, float y, int ring) const;

  int rings_ = 0;
  std::vector<float> least_slopes_;  // Ring by ring.
};

}  // namespace surefoot::terrain
