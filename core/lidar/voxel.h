// Naming the cells of a grid.
#pragma once

#include <tsl/robin_map.h>

#include <cmath>
#include <cstdint>

#include "core/base/archive.h"
#include "core/lidar/points.h"

namespace surefoot::lidar {

using Cell = Eigen::Vector3i;

inline Cell CellOf(const Point& point, float cells_per_meter) {
  return {static_cast<int>(std::floor(point.x() * cells_per_meter)),
          static_cast<int>(std::floor(point.y() * cells_per_meter)),
          static_cast<int>(std::floor(point.z() * cells_per_meter))};
}

// Keys repeat every two million cells, far beyond the reach of a local map.
inline uint64_t KeyOf(const Cell& cell) {
  constexpr uint64_t kMask = (uint64_t{1} << 21) - 1;
  return (static_cast<uint64_t>(cell.x()) & kMask) |
         (static_cast<uint64_t>(cell.y()) & kMask) << 21 |
         (static_cast<uint64_t>(cell.z()) & kMask) << 42;
}

struct KeyHash {
  size_t operator()(uint64_t key) const {
    const uint64_t mixed = (key ^ (key >> 29)) * 0x9E3779B97F4A7C15;
    return mixed >> 32;
  }
};

// From a cell's key to its place in a vector.
using CellIndex = tsl::robin_map<uint64_t, uint32_t, KeyHash>;

// A pose in single precision, relative to a grid point near it, so that points stay accurate
// however far the robot is from the map's origin.
struct GridPose {
  // `base` becomes a multiple of `spacing`, which must be a multiple of every voxel size in use.
  GridPose(const Pose& pose, double spacing)
      : base(spacing * (pose.position / spacing).array().round()),
        rotation(pose.rotation.cast<float>()),
        position((pose.position - base).cast<float>()) {}

  Point operator*(const Point& point) const { return rotation * point + position; }
  Cell BaseCell(double voxel_size) const { return (base / voxel_size).array().round().cast<int>(); }

  Vector3 base;
  Eigen::Matrix3f rotation;
  Point position;
};

template <typename Voxel>
void IndexVoxels(const std::vector<Voxel>& voxels, CellIndex& index) {
  index.clear();
  for (uint32_t i = 0; i < voxels.size(); ++i) index.emplace(KeyOf(voxels[i].cell), i);
}

// Keeps the voxels for which `keep` holds.
template <typename Voxel, typename Keep>
void KeepVoxels(std::vector<Voxel>& voxels, CellIndex& index, Keep keep) {
  if (std::erase_if(voxels, [&](const Voxel& voxel) { return !keep(voxel); }) > 0)
    IndexVoxels(voxels, index);
}

// For a transient map only: the layout of a voxel is not fixed.
template <typename Voxel>
void SerializeVoxels(base::Archive archive, std::vector<Voxel>& voxels, CellIndex& index) {
  archive.CarryBytes(voxels);
  if (archive.reading()) IndexVoxels(voxels, index);
}

}  // namespace surefoot::lidar
