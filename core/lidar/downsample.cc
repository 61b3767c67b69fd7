#include "core/lidar/downsample.h"

namespace surefoot {
namespace {

// Calls `visit(point, voxel, is_new)`. Neighbours in a scan mostly share a voxel, which saves the
// look-up.
template <typename Visit>
void ForEachPoint(std::span<const ScanPoint> points, float voxel_size, CellIndex& index,
                  Visit visit) {
  index.clear();
  const float cells_per_meter = 1 / voxel_size;
  uint64_t last_key = kNoKey;
  uint32_t voxel = 0;
  for (const ScanPoint& point : points) {
    const uint64_t key = KeyOf(CellOf(Point(point.x, point.y, point.z), cells_per_meter));
    bool is_new = false;
    if (key != last_key) {
      const auto entry = index.try_emplace(key, static_cast<uint32_t>(index.size()));
      voxel = entry.first->second;
      is_new = entry.second;
      last_key = key;
    }
    visit(point, voxel, is_new);
  }
}

}  // namespace

void Downsampler::Centroids(std::span<const ScanPoint> points, float voxel_size,
                            std::vector<ScanPoint>& out) {
  out.assign(points.size(), ScanPoint());
  counts_.assign(points.size(), 0);
  ForEachPoint(points, voxel_size, index_, [&](const ScanPoint& point, uint32_t voxel, bool) {
    ScanPoint& sum = out[voxel];
    sum = {sum.x + point.x, sum.y + point.y, sum.z + point.z, sum.time + point.time};
    ++counts_[voxel];
  });
  out.resize(index_.size());
  for (size_t i = 0; i < out.size(); ++i) {
    const float share = 1 / counts_[i];
    out[i] = {share * out[i].x, share * out[i].y, share * out[i].z, share * out[i].time};
  }
}

void Downsampler::Firsts(std::span<const ScanPoint> points, float voxel_size,
                         std::vector<ScanPoint>& out) {
  out.clear();
  ForEachPoint(points, voxel_size, index_, [&](const ScanPoint& point, uint32_t, bool is_new) {
    if (is_new) out.push_back(point);
  });
}

}  // namespace surefoot
