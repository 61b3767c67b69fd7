#pragma once

#include <cstdint>
#include <vector>

#include "core/lidar/points.h"
#include "core/map/plan_grid.h"

namespace surefoot::map {

// The voxels that rays have passed through. Each cell of the grid has a bit for each layer.
class FreeSpace {
 public:
  explicit FreeSpace(const PlanGrid& grid) : grid_(grid), passed_(grid.size()) {}

  void Cast(const lidar::Point& from, const lidar::Point& to);

  // Something stands in the cell, and the rays only went by it.
  void Block(int index) { passed_[index] = 0; }

  // Whether a ray crossed the cell between two heights.
  bool Passed(int index, float low_m, float high_m) const;

  // Whether nothing stood in the cell between two heights. The cells around must be free too: rays
  // that graze a wall pass through its cells, but never through those behind it.
  bool SawThrough(int index, float low_m, float high_m) const;

 private:
  PlanGrid grid_;
  std::vector<uint64_t> passed_;
};

}  // namespace surefoot::map
