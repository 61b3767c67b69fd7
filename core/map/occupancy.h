// What a planner needs of a submap: where the floor is free, and what stands on it.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "core/map/plan_grid.h"

namespace surefoot::map {

// Stored coordinates are whole multiples of this.
inline constexpr float kUnitM = 0.005F;
inline int16_t Units(float meters) { return static_cast<int16_t>(std::lrint(meters / kUnitM)); }

// The points of one cell that are in the robot's way: their mean, and the lowest and the highest.
struct Obstacle {
  Eigen::Vector3f bottom() const { return kUnitM * Eigen::Vector3f(x, y, low); }
  Eigen::Vector3f top() const { return kUnitM * Eigen::Vector3f(x, y, high); }

  int16_t x = 0;
  int16_t y = 0;
  int16_t low = 0;
  int16_t high = 0;
};

// What is known of the ground in one cell, as a byte. Those above kDrop are the height of floor
// that was seen, and that is joined to the floor under the robot.
enum class Ground : uint8_t {
  kUnknown,
  kPassed,      // Rays went right over it.
  kOverlooked,  // Rays went over it, but would have cleared a low box.
  kDrop,        // Rays went below the floor beside it, as at the top of a stair.
};
inline constexpr float kGroundStepM = 0.04F;
inline constexpr int kGroundAtZero = 128;
inline bool IsFloor(Ground ground) { return ground > Ground::kDrop; }
inline float HeightOf(Ground floor) {
  return kGroundStepM * static_cast<float>(static_cast<int>(floor) - kGroundAtZero);
}
Ground FloorAt(float height_m);

struct Occupancy {
  // One for each cell of the grid. All are unknown if the bytes are damaged.
  std::vector<Ground> Cells() const;
  void SetCells(std::span<const Ground> cells);

  // As in a map of version 1.
  bool empty() const { return grid.size() == 0; }

  float floor_m = 0;  // The height of the floor under the submap's origin.
  std::vector<Obstacle> obstacles;
  PlanGrid grid;
  std::string deflated;  // The cells, by zlib.
};

}  // namespace surefoot::map
