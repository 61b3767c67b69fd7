#include "core/lidar/downsample.h"

#include <array>
#include <bit>

#include "core/base/simd.h"

namespace surefoot::lidar {
namespace {

// Few enough to stay in the cache, and some fifty times the voxels that a beam crosses in one turn.
constexpr int kSlotBits = 15;

uint64_t HashOfVoxel(const ScanPoint& point, float cells_per_meter) {
  // The conversion rounds towards zero, so the grid's origin is moved beyond the LiDAR's range.
  constexpr float kOriginCells = 8192;
  const base::Floats4 scale = {cells_per_meter, cells_per_meter, cells_per_meter, 0};
  const base::Ints4 cell = __builtin_convertvector(
      std::bit_cast<base::Floats4>(point) * scale + kOriginCells, base::Ints4);
  const auto [xy, z] = std::bit_cast<std::array<uint64_t, 2>>(cell);
  return xy * 0x9E3779B97F4A7C15 + z * 0xD6E8FEB86659FD93;
}

}  // namespace

// A voxel takes over its slot from any other, so there is no search and no branch to mispredict.
size_t Downsampler::NumberVoxels(std::span<const ScanPoint> points, float voxel_size) {
  slots_.clear();
  slots_.resize(size_t{1} << kSlotBits);
  voxels_.resize(points.size());
  const float cells_per_meter = 1 / voxel_size;
  uint32_t count = 0;
  for (size_t i = 0; i < points.size(); ++i) {
    const uint64_t hash = HashOfVoxel(points[i], cells_per_meter);
    Slot& slot = slots_[hash >> (64 - kSlotBits)];
    const uint32_t tag = static_cast<uint32_t>(hash >> (32 - kSlotBits)) | 1;
    const bool is_new = slot.tag != tag;
    const uint32_t voxel = is_new ? count : slot.voxel;
    slot = {tag, voxel};
    voxels_[i] = voxel;
    count += is_new ? 1 : 0;
  }
  return count;
}

void Downsampler::Centroids(std::span<const ScanPoint> points, float voxel_size,
                            std::vector<ScanPoint>& out) {
  out.clear();
  out.resize(NumberVoxels(points, voxel_size));
  counts_.assign(out.size(), 0);
  for (size_t i = 0; i < points.size(); ++i) {
    const ScanPoint& point = points[i];
    ScanPoint& sum = out[voxels_[i]];
    sum = {sum.x + point.x, sum.y + point.y, sum.z + point.z, sum.time + point.time};
    ++counts_[voxels_[i]];
  }
  for (size_t i = 0; i < out.size(); ++i) {
    const float share = 1 / static_cast<float>(counts_[i]);
    out[i] = {share * out[i].x, share * out[i].y, share * out[i].z, share * out[i].time};
  }
}

void Downsampler::Firsts(std::span<const ScanPoint> points, float voxel_size,
                         std::vector<ScanPoint>& out) {
  out.resize(NumberVoxels(points, voxel_size));
  for (size_t i = points.size(); i-- > 0;) out[voxels_[i]] = points[i];
}

}  // namespace surefoot::lidar
