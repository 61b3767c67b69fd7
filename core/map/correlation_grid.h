#pragma once

#include "core/map/submap.h"

namespace surefoot::map {

// Walls drawn on a square grid about the origin, a little blurred, for others to be laid over.
class CorrelationGrid {
 public:
  // Translations are tried in squares of this many cells a side.
  static constexpr int kTile = 32;

  // Spots as places in the grid, in an order that does not matter.
  using Stencil = std::vector<int>;

  struct Peak {
    float score = 0;  // 1 if every spot is right on a wall.
    Eigen::Vector2f shift = Eigen::Vector2f::Zero();
  };

  // For spots up to `reach_m` from the origin, shifted over `tiles` by `tiles` squares.
  CorrelationGrid(float cell_m, float reach_m, int tiles = 0);

  void Clear();
  void Draw(const Spots& walls);
  bool Has(const Eigen::Vector2f& spot) const;

  // Leaves out the spots beyond the reach.
  Stencil Cut(const Spots& spots, double yaw) const;

  // Tries every translation. The score is zero unless it may be over `least`.
  Peak Best(const Stencil& stencil, float least = 0) const;

 private:
  // Negative if the spot, or its blur, is off the grid.
  int IndexOf(const Eigen::Vector2f& spot) const;

  float cell_m_;
  float reach_m_;
  int tiles_;
  int side_;
  std::vector<uint8_t> cells_;
};

}  // namespace surefoot::map
