#pragma once

#include <Eigen/Geometry>
#include <functional>

#include "client/maps/storeys.h"
#include "client/maps/tiles.h"

namespace surefoot::maps {

// One storey of a map as a planner takes it. A cell is occupied if any keyframe has an obstacle
// there, and else free if any has seen its floor or low over it.
class OccupancyGrid {
 public:
  enum class Cell : uint8_t { kUnknown, kFree, kOccupied };

  static absl::StatusOr<OccupancyGrid> Make(const PlaceMap& map, const Storey& storey,
                                            double resolution_m);

  // At a position in the map.
  Cell At(const Eigen::Vector2d& position) const;

  // The box around the cells that are known: its columns and rows, and its corner in the map.
  Eigen::Vector2i size() const { return known_.sizes().array() + 1; }
  Eigen::Vector2d corner() const {
    return origin_.head<2>() + resolution_m_ * known_.min().cast<double>();
  }

  // One row of that box, with the byte of `codes` for each kind of Cell.
  std::string Row(int row, const std::array<uint8_t, 3>& codes) const;

  // As Nav2's map server loads them. The image goes out in pieces, since it may be huge.
  void WritePgm(const std::function<void(std::string_view)>& write) const;
  std::string Yaml(const std::string& image_name) const;

 private:
  // What all the keyframes together say of the ground, in cells of their own size.
  struct GroundCell {
    bool passed = false;
    bool overlooked = false;
    bool by_low_obstacle = false;
    bool drop = false;
    bool has_floor = false;
    int16_t floor_cm = 0;  // The highest, over `origin_`.
  };

  OccupancyGrid(Vector3 origin, double resolution_m)
      : origin_(std::move(origin)), resolution_m_(resolution_m) {}

  void AddGround(const map::Keyframe& keyframe, Tiles<GroundCell>& ground) const;
  void AddLowObstacles(const map::Keyframe& keyframe, Tiles<GroundCell>& ground) const;
  void MarkFree(const Tiles<GroundCell>& ground);
  void MarkLedges(const Tiles<GroundCell>& ground);
  void Fill(const Eigen::Vector2i& ground_cell, Cell cell);
  static bool IsFloorAfterAll(const Vector3& top, const Tiles<GroundCell>& ground);
  void MarkObstacles(const map::Keyframe& keyframe, const Tiles<GroundCell>& ground);
  void Mark(const Eigen::Vector2i& pixel, Cell cell);

  Vector3 origin_;  // Of cell (0, 0). It is near the map, which may be far from its frame's origin.
  double resolution_m_;
  Tiles<Cell> cells_;
  Eigen::AlignedBox2i known_;
};

}  // namespace surefoot::maps
