// Reading a Terrain.
#pragma once

#include <cmath>
#include <limits>

#include "surefoot/v1/estimate.pb.h"

namespace surefoot {

// The height of the ground at a place in `odom`. NaN if it is not known, or outside the grid.
inline float HeightAt(const v1::Terrain& terrain, double x, double y) {
  const double column = std::round((x - terrain.x()) / terrain.resolution());
  const double row = std::round((y - terrain.y()) / terrain.resolution());
  const double side = terrain.cells_per_side();
  const double cell = row * side + column;
  const bool inside = column >= 0 && column < side && row >= 0 && cell < terrain.height_size();
  return inside ? terrain.height(static_cast<int>(cell)) : std::numeric_limits<float>::quiet_NaN();
}

// Calls `use` with x, y, the height and its deviation, for each cell that is known.
template <typename Use>
void ForEachKnownCell(const v1::Terrain& terrain, Use use) {
  const int side = static_cast<int>(terrain.cells_per_side());
  for (int cell = 0; side > 0 && cell < std::min(terrain.height_size(), terrain.deviation_size());
       ++cell) {
    const int row = cell / side;
    if (!std::isnan(terrain.height(cell))) {
      use(terrain.x() + terrain.resolution() * (cell % side),
          terrain.y() + terrain.resolution() * row, terrain.height(cell), terrain.deviation(cell));
    }
  }
}

}  // namespace surefoot
