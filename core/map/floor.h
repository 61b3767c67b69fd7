// Ground segmentation by region growing. The floor spreads from near the robot over every cell
// that a ramp could lead to, so it climbs slopes and goes round boxes.
#pragma once

#include <limits>
#include <optional>
#include <span>

#include "core/lidar/points.h"
#include "core/map/plan_grid.h"

namespace surefoot::map {

// What rises this far above the floor is an obstacle.
inline constexpr float kLeastObstacleM = 0.08F;

struct FloorCell {
  // How far the true floor may be above `height_m`, and below it.
  float most_rise_m() const;
  float most_fall_m() const;
  // Whether a point of this cell is in the way of a robot on that floor.
  bool Blocks(float point_height_m) const;

  float lowest_m = std::numeric_limits<float>::infinity();  // Of its points.
  bool upright = false;  // It has points above the lowest, as the side of something does.

  // Of the nearest cell that is floor, and the distance to that.
  float height_m = 0;
  float gap_m = std::numeric_limits<float>::infinity();
  // Of that distance, what lies beyond the first thing that stands on the way.
  float hidden_m = 0;
  bool joined = false;  // That floor was reached from the robot with no gap that could hide a step.
};

// One for each cell. The points are in a level frame with the robot at its origin, and the LiDAR at
// `sensor_height_m`. `feet_height_m` is where its feet stand.
std::vector<FloorCell> FindFloor(const PlanGrid& grid, std::span<const lidar::Point> points,
                                 float sensor_height_m, std::optional<float> feet_height_m);

}  // namespace surefoot::map
