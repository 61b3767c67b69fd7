#pragma once

#include "client/maps/occupancy_grid.h"
#include "client/simulator/world.h"

namespace surefoot::testing {

// The grid of the storey on which a map began, at 5 cm.
maps::OccupancyGrid GridOf(const PlaceMap& map);

// A grid against the world's own geometry. A spot counts as seen if it is in plain sight from the
// route, at a LiDAR's height.
struct GridScore {
  double floor_free = 0;      // Of the floor that is over 0.15 m from any obstacle.
  double floor_occupied = 0;  // Likewise.
  double sides_occupied = 0;  // Of the obstacles' sides: to within one cell.
};
GridScore ScoreGrid(const maps::OccupancyGrid& grid, const Pose& map_from_world,
                    const sim::World& world);

}  // namespace surefoot::testing
