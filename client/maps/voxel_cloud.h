#pragma once

#include <array>
#include <optional>

#include "core/lidar/voxel.h"

namespace surefoot::maps {

// A cloud as solid voxels, into which rays can be cast.
class VoxelCloud {
 public:
  // The voxels are the smallest at which the cloud's surfaces have few holes.
  explicit VoxelCloud(const lidar::Points& points);

  float voxel_m() const { return voxel_m_; }
  const lidar::Points& centroids() const { return centroids_; }  // One for each voxel.

  bool IsSolid(const lidar::Point& at) const;

  // The place among the centroids of the first voxel that a ray meets.
  std::optional<uint32_t> Cast(const lidar::Point& from, const lidar::Point& direction,
                               float range_m) const;

 private:
  // Of 8 by 8 by 8 voxels. Each entry is a centroid's place plus one, or zero.
  using Block = std::array<uint32_t, 512>;
  const Block* BlockOf(const lidar::Cell& voxel) const;

  float voxel_m_;
  lidar::Points centroids_;
  lidar::CellIndex index_;
  std::vector<Block> blocks_;
};

}  // namespace surefoot::maps
