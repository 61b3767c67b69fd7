#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>

namespace surefoot::map {

// A rectangle of square cells in a submap's plane, numbered row by row.
struct PlanGrid {
  static constexpr float kCellM = 0.1F;
  static constexpr int kMostSide = 512;

  int size() const { return width * height; }

  // Negative off the grid and on its border, so that a cell that is found has all its neighbours.
  int IndexOf(float x, float y) const {
    const float column = x * (1 / kCellM) - static_cast<float>(first_column);
    const float row = y * (1 / kCellM) - static_cast<float>(first_row);
    if (!(column >= 1 && row >= 1 && column < static_cast<float>(width - 1) &&
          row < static_cast<float>(height - 1)))
      return -1;
    return static_cast<int>(row) * width + static_cast<int>(column);
  }

  bool IsInside(int index) const {
    const int column = index % width;
    return index >= width && index < size() - width && column > 0 && column < width - 1;
  }

  Eigen::Vector2f CenterOf(int index) const {
    const Eigen::Vector2i cell(index % width + first_column, index / width + first_row);
    return kCellM * (cell.cast<float>().array() + 0.5F);
  }

  // What to add to an index for the cell itself, its four sides and its four corners.
  std::array<int, 9> Block() const {
    return {0, -1, 1, -width, width, -width - 1, -width + 1, width - 1, width + 1};
  }

  bool operator==(const PlanGrid&) const = default;

  int32_t first_column = 0;
  int32_t first_row = 0;
  int32_t width = 0;
  int32_t height = 0;
};

}  // namespace surefoot::map
