#include "client/maps/voxel_cloud.h"

namespace surefoot::maps {
namespace {

constexpr std::array<float, 7> kVoxelSizesM = {0.1F, 0.14F, 0.2F, 0.28F, 0.4F, 0.56F, 0.8F};
// A surface without holes has four voxels for each of twice the size.
constexpr double kFilledRatio = 3.2;

size_t CountVoxels(const lidar::Points& points, float voxel_m) {
  lidar::CellIndex voxels;
  for (const lidar::Point& point : points)
    voxels.try_emplace(lidar::KeyOf(lidar::CellOf(point, 1 / voxel_m)), 0);
  return voxels.size();
}

float VoxelSizeFor(const lidar::Points& points) {
  for (const float size_m : kVoxelSizesM) {
    if (static_cast<double>(CountVoxels(points, size_m)) >=
        kFilledRatio * static_cast<double>(CountVoxels(points, 2 * size_m)))
      return size_m;
  }
  return kVoxelSizesM[2];
}

lidar::Cell BlockCellOf(const lidar::Cell& voxel) {
  return {voxel.x() >> 3, voxel.y() >> 3, voxel.z() >> 3};
}

size_t PlaceInBlock(const lidar::Cell& voxel) {
  return (voxel.x() & 7) | (voxel.y() & 7) << 3 | (voxel.z() & 7) << 6;
}

}  // namespace

VoxelCloud::VoxelCloud(const lidar::Points& points) : voxel_m_(VoxelSizeFor(points)) {
  std::vector<float> counts;
  for (const lidar::Point& point : points) {
    const lidar::Cell voxel = lidar::CellOf(point, 1 / voxel_m_);
    const auto [block, fresh] =
        index_.try_emplace(lidar::KeyOf(BlockCellOf(voxel)), blocks_.size());
    if (fresh) blocks_.emplace_back();
    uint32_t& entry = blocks_[block->second][PlaceInBlock(voxel)];
    if (entry == 0) {
      centroids_.push_back(point);
      counts.push_back(0);
      entry = centroids_.size();
    }
    centroids_[entry - 1] += (point - centroids_[entry - 1]) / ++counts[entry - 1];
  }
}

const VoxelCloud::Block* VoxelCloud::BlockOf(const lidar::Cell& voxel) const {
  const auto block = index_.find(lidar::KeyOf(BlockCellOf(voxel)));
  return block == index_.end() ? nullptr : &blocks_[block->second];
}

bool VoxelCloud::IsSolid(const lidar::Point& at) const {
  const lidar::Cell voxel = lidar::CellOf(at, 1 / voxel_m_);
  const Block* block = BlockOf(voxel);
  return block != nullptr && (*block)[PlaceInBlock(voxel)] != 0;
}

std::optional<uint32_t> VoxelCloud::Cast(const lidar::Point& from, const lidar::Point& direction,
                                         float range_m) const {
  const Eigen::Array3f forward = (direction.array() > 0).cast<float>();
  const Eigen::Array3f per_meter = direction.array().abs().max(1e-9F).inverse();
  for (float along_m = 0; along_m < range_m;) {
    const lidar::Point at = from + along_m * direction;
    const lidar::Cell voxel = lidar::CellOf(at, 1 / voxel_m_);
    const Block* block = BlockOf(voxel);
    if (block != nullptr && (*block)[PlaceInBlock(voxel)] != 0)
      return (*block)[PlaceInBlock(voxel)] - 1;
    // On to just beyond the face by which it leaves the voxel, or the whole of an empty block.
    const Eigen::Array3f faces =
        block != nullptr
            ? Eigen::Array3f(voxel_m_ * (voxel.array().cast<float>() + forward))
            : Eigen::Array3f(8 * voxel_m_ * (BlockCellOf(voxel).array().cast<float>() + forward));
    along_m += ((faces - at.array()).abs() * per_meter).minCoeff() + voxel_m_ / 50;
  }
  return std::nullopt;
}

}  // namespace surefoot::maps
