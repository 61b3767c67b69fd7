#include "core/lidar/downsample.h"

#include <algorithm>
#include <array>

#include "core/lidar/voxel.h"

namespace surefoot::lidar {
namespace {

// Few enough to stay in the cache, and some fifty times the voxels that a beam crosses in one turn.
constexpr int kSlotBits = 15;

uint64_t HashOf(const Cell& cell) {
  return static_cast<uint64_t>(cell.x()) * 0x9E3779B97F4A7C15 +
         static_cast<uint64_t>(cell.y()) * 0xC2B2AE3D27D4EB4F +
         static_cast<uint64_t>(cell.z()) * 0xD6E8FEB86659FD93;
}

}  // namespace

// A voxel takes over its slot from any other, so there is no search and no branch to mispredict.
size_t Downsampler::NumberVoxels(std::span<const ScanPoint> points, float voxel_size) {
  slots_.clear();
  slots_.resize(size_t{1} << kSlotBits);
  voxels_.resize(points.size());
  const float cells_per_meter = 1 / voxel_size;
  // The hashes of a batch come first, in a loop of their own that uses vector instructions.
  constexpr size_t kBatch = 256;
  std::array<uint64_t, kBatch> hashes{};
  uint32_t count = 0;
  for (size_t begin = 0; begin < points.size(); begin += kBatch) {
    const auto batch = points.subspan(begin, std::min(kBatch, points.size() - begin));
    for (size_t i = 0; i < batch.size(); ++i)
      hashes[i] = HashOf(CellOf(Point(batch[i].x, batch[i].y, batch[i].z), cells_per_meter));
    for (size_t i = 0; i < batch.size(); ++i) {
      Slot& slot = slots_[hashes[i] >> (64 - kSlotBits)];
      const uint32_t tag = static_cast<uint32_t>(hashes[i] >> (32 - kSlotBits)) | 1;
      const uint32_t is_new = slot.tag != tag;
      slot.voxel += is_new * (count - slot.voxel);
      slot.tag = tag;
      count += is_new;
      voxels_[begin + i] = slot.voxel;
    }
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
