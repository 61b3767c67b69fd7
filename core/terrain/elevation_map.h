#pragma once

#include <limits>
#include <span>
#include <vector>

#include "core/base/archive.h"
#include "core/estimate.h"
#include "core/terrain/ray_bound.h"

namespace surefoot::terrain {

// A robot-centric elevation map in `odom`: each cell is a Kalman filter on one height. It keeps a
// margin beyond the square that it gives out, since a level LiDAR sees the ground only from afar.
class ElevationMap {
 public:
  explicit ElevationMap(const TerrainConfig& config);

  void MoveTo(Stamp stamp, const Vector3& body);

  // `points` are from the `lidar`, along the axes of `odom`.
  void AddScan(const Vector3& lidar, std::span<const lidar::Point> points);

  // Where the feet that stand touch the ground.
  void AddFeet(std::span<const Vector3> footholds);

  Terrain Around(Stamp stamp) const;

  size_t bytes() const { return cells_.size() * sizeof(Cell); }
  void Serialize(base::Archive archive);

 private:
  struct Surface {
    bool known() const { return !std::isnan(height_m); }
    bool Fits(const Surface& seen) const;
    void Fuse(const Surface& seen);

    float height_m = std::numeric_limits<float>::quiet_NaN();  // Less `rise_m_`.
    float variance = 0;
  };
  struct Cell {
    Surface top;
    Surface under;    // What was there before something higher came.
    float way_m = 0;  // `way_m_` when it was last measured.
    // Times, as `now_ms_` has them: when its top was first seen, when last, and when the cell last
    // had a say in a scan's alignment.
    uint32_t since_ms = 0;
    uint32_t seen_ms = 0;
    uint32_t voted_ms = 0;
    uint16_t lap_x = 0;  // The store wraps round, and these say which cell of `odom` it holds.
    uint16_t lap_y = 0;
    uint32_t upright = 0;  // Whether its points have been at several heights, as a wall's are.
  };
  struct Hit {
    Cell* cell;
    Surface seen;
  };
  using Index = Eigen::Vector2i;

  Index IndexOf(const Vector3& position) const;
  Index CornerOfSquare() const;
  size_t PlaceOf(const Index& index) const;
  bool Holds(const Cell& cell, const Index& index) const;
  // Empties it first, if it holds another cell or is outdated.
  Cell& Claim(const Index& index);
  float VarianceNow(const Cell& cell) const;

  void FindHits(const Vector3& lidar, std::span<const lidar::Point> points);
  void AlignWithHits();
  void ClearWhatRaysPassed(const Vector3& lidar);
  void Measure(Cell& cell, const Surface& seen) const;
  bool StandsOut(const Surface& surface, const Index& index) const;
  Surface Shown(const Index& index) const;

  double resolution_m_;
  int square_cells_;  // Along a side of what is given out.
  int store_bits_;    // The store has 2 to this power along a side.
  float reach_m_;
  std::vector<Cell> cells_;

  Vector3 body_ = Vector3::Zero();
  Surface last_foot_;
  double way_m_ = 0;
  Vector3 way_at_ = Vector3::Zero();
  double rise_m_ = 0;    // Added to every height, as `odom` drifts.
  uint32_t now_ms_ = 0;  // It never goes back, and wraps round.
  Stamp moved_at_{};

  // Only to keep their buffers.
  RayBound bound_;
  std::vector<Hit> hits_;
  std::vector<float> misses_;
};

}  // namespace surefoot::terrain
