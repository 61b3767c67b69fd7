#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/lidar/plane.h"
#include "core/lidar/voxel.h"

namespace surefoot::lidar {

// A local map of a few well-spaced points per voxel, for finding nearest neighbours.
class PointMap {
 public:
  static constexpr int kPointsPerVoxel = 16;  // One vector instruction measures them all.
  static constexpr size_t kMaxVoxels = 200'000;

  PointMap() = default;
  explicit PointMap(float voxel_size) : voxel_size_(voxel_size) {}

  float voxel_size() const { return voxel_size_; }
  size_t voxels() const { return voxels_.size(); }

  // The frame in which Nearest takes and gives points.
  GridPose OnGrid(const Pose& map_from_body) const { return {map_from_body, voxel_size_}; }

  void Insert(const Points& points, const Pose& map_from_body);

  // Forgets what lies further than `range` from `position`.
  void Trim(const Vector3& position, double range);

  // The same points in voxels of another size, gathered about `position`.
  PointMap Resized(float voxel_size, const Vector3& position) const;

  struct Neighbor {
    Point offset;  // From the query to the neighbour.
    uint32_t voxel = 0;
  };
  // The nearest point within `reach`, among the 27 voxels about `point`. `base` is the BaseCell of
  // the GridPose that placed the point.
  std::optional<Neighbor> Nearest(const Point& point, const Cell& base, float reach) const;

  // The plane through a voxel's points.
  const Plane& PlaneOf(uint32_t index);

  void Serialize(base::Archive archive) {
    archive.Transient(voxel_size_);
    SerializeVoxels(archive, voxels_, index_);
  }

 private:
  using Lanes = std::array<float, kPointsPerVoxel>;
  struct Voxel {
    explicit Voxel(const Cell& cell = Cell::Zero());

    // The index of the point nearest to `point`, and its squared distance.
    std::pair<int, float> Nearest(const Point& point) const;
    Point At(int i) const { return {x[i], y[i], z[i]}; }

    Lanes x, y, z;  // From the voxel's corner. Empty lanes are far away.
    Cell cell;
    int count = 0;
    int fitted_count = 0;
    Plane plane;
  };
  static_assert(sizeof(Voxel) == 232, "checkpoints hold its bytes");

  float voxel_size_ = 1;
  CellIndex index_;
  std::vector<Voxel> voxels_;
};

}  // namespace surefoot::lidar
