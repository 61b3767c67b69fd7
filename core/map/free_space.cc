#include "core/map/free_space.h"

namespace surefoot::map {
namespace {

constexpr int kVoxelLayers = 64;
constexpr float kVoxelLayerM = 0.08F;
constexpr float kBottomLayerM = -2.56F;

constexpr float kRayStepM = 0.7F * PlanGrid::kCellM;
// A ray ends this far short of its point, which has range noise.
constexpr float kShortOfPointM = 0.06F;

int LayerOf(float height_m) {
  return static_cast<int>(std::floor((height_m - kBottomLayerM) / kVoxelLayerM));
}

uint64_t LayerBits(int first, int last) {
  first = std::max(first, 0);
  last = std::min(last, kVoxelLayers - 1);
  return first > last ? 0 : ~uint64_t{0} >> (kVoxelLayers - 1 - last + first) << first;
}

}  // namespace

void FreeSpace::Cast(const lidar::Point& from, const lidar::Point& to) {
  const float length_m = (to - from).norm();
  const auto steps = static_cast<int>((length_m - kShortOfPointM) / kRayStepM);
  const lidar::Point step = (to - from) * (kRayStepM / length_m);
  const PlanGrid grid = grid_;  // A copy, which the writes below cannot alias.
  lidar::Point at = from;
  for (int i = 0; i < steps; ++i) {
    at += step;
    const int index = grid.IndexOf(at.x(), at.y());
    const float layer = (at.z() - kBottomLayerM) * (1 / kVoxelLayerM);
    if (index < 0 || layer < 0 || layer >= kVoxelLayers) return;
    passed_[index] |= uint64_t{1} << static_cast<int>(layer);
  }
}

bool FreeSpace::Passed(int index, float low_m, float high_m) const {
  return (passed_[index] & LayerBits(LayerOf(low_m), LayerOf(high_m))) != 0;
}

bool FreeSpace::SawThrough(int index, float low_m, float high_m) const {
  // A ray in the top layer may have gone over it, so one must have passed lower. Something within
  // one layer may be the top of a table, so it takes rays both in that layer and under it.
  const int top = LayerOf(high_m);
  const int bottom = LayerOf(low_m);
  const uint64_t under_top = LayerBits(std::min(bottom, top - 1), top - 1);
  const uint64_t within = LayerBits(bottom, top);
  return std::ranges::all_of(grid_.Block(), [&](int offset) {
    const uint64_t passed = passed_[index + offset];
    return (passed & under_top) != 0 && (passed & within) != 0;
  });
}

}  // namespace surefoot::map
