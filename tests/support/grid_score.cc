#include "tests/support/grid_score.h"

#include "tests/support/files.h"

namespace surefoot::testing {
namespace {

using GridCell = maps::OccupancyGrid::Cell;

constexpr double kGridCellM = 0.05;

// Negative inside it.
double DistanceTo(const sim::Box& box, const sim::Vec2& at) {
  const sim::Vec2 out = (Eigen::Rotation2Dd(-box.yaw) * (at - box.center.head<2>())).cwiseAbs() -
                        box.half_size.head<2>();
  return out.cwiseMax(0).norm() + std::min(out.maxCoeff(), 0.);
}

// To the nearest box that a robot can neither step on nor pass under.
double ClearanceAt(const sim::World& world, const sim::Vec2& at) {
  double clearance_m = HUGE_VAL;
  for (const sim::Box& box : world.boxes) {
    if (!box.friction && box.center.z() - box.half_size.z() < 1.5 &&
        box.center.z() + box.half_size.z() > 0.1)
      clearance_m = std::min(clearance_m, DistanceTo(box, at));
  }
  return clearance_m;
}

bool IsSeen(const sim::World& world, const sim::Vec2& spot) {
  constexpr double kGrazingM = 0.02;
  for (size_t i = 0; i < world.route.size(); i += 10) {
    const sim::Vec2 way = spot - world.route[i];
    double along_m = 0;
    while (along_m < way.norm()) {
      const double clearance_m = ClearanceAt(world, world.route[i] + along_m * way.normalized());
      if (clearance_m < kGrazingM) break;
      along_m += clearance_m;
    }
    if (along_m >= way.norm()) return true;
  }
  return false;
}

}  // namespace

maps::OccupancyGrid GridOf(const PlaceMap& map) {
  const PlaceMap whole = maps::WithOccupancies(map);
  return Must(maps::OccupancyGrid::Make(whole, maps::StoreysOf(whole).front(), kGridCellM));
}

GridScore ScoreGrid(const maps::OccupancyGrid& grid, const Pose& map_from_world,
                    const sim::World& world) {
  const auto cell_at = [&](const sim::Vec2& at) {
    return grid.At((map_from_world * Vector3(at.x(), at.y(), 0)).head<2>());
  };
  Eigen::AlignedBox2d room;
  for (const sim::Box& box : world.boxes) room.extend(box.center.head<2>());
  GridScore score;
  double floors = 0;
  double sides = 0;
  const Eigen::Array2i counts = (room.sizes() / kGridCellM).cast<int>();
  for (int i = 0; i < counts.prod(); ++i) {
    const sim::Vec2 at =
        room.min() +
        kGridCellM * (Eigen::Array2i(i % counts.x(), i / counts.x()).cast<double>() + 0.1).matrix();
    const double clearance_m = ClearanceAt(world, at);
    if (clearance_m > 0.15 && IsSeen(world, at)) {
      ++floors;
      score.floor_free += cell_at(at) == GridCell::kFree;
      score.floor_occupied += cell_at(at) == GridCell::kOccupied;
    }
    if (std::abs(clearance_m) > kGridCellM / 2) continue;
    const sim::Vec2 outwards(ClearanceAt(world, at + sim::Vec2(1e-3, 0)) - clearance_m,
                             ClearanceAt(world, at + sim::Vec2(0, 1e-3)) - clearance_m);
    if (!IsSeen(world, at + (0.03 - clearance_m) * outwards.normalized())) continue;
    ++sides;
    bool occupied = false;
    for (int k = 0; k < 9; ++k)
      occupied |= cell_at(at + kGridCellM * Eigen::Vector2i(k % 3 - 1, k / 3 - 1).cast<double>()) ==
                  GridCell::kOccupied;
    score.sides_occupied += occupied;
  }
  return {score.floor_free / floors, score.floor_occupied / floors, score.sides_occupied / sides};
}

}  // namespace surefoot::testing
