#include "core/lidar/point_map.h"

#include <algorithm>
#include <bit>

namespace surefoot::lidar {
namespace {

constexpr float kFarAway = 1e6;

}  // namespace

PointMap::Voxel::Voxel(const Cell& cell) : cell(cell) {
  for (Lanes* lanes : {&x, &y, &z}) lanes->fill(kFarAway);
}

std::pair<int, float> PointMap::Voxel::Nearest(const Point& point) const {
  // Positive floats sort as their bits do. With the lane in the lowest bits, one integer minimum,
  // which the compiler vectorises, finds both the distance and the point.
  constexpr uint32_t kLaneBits = kPointsPerVoxel - 1;
  uint32_t best = ~uint32_t{0};
#pragma GCC unroll 1
  for (uint32_t i = 0; i < kPointsPerVoxel; ++i) {
    const float dx = x[i] - point.x();
    const float dy = y[i] - point.y();
    const float dz = z[i] - point.z();
    best = std::min(best, (std::bit_cast<uint32_t>(dx * dx + dy * dy + dz * dz) & ~kLaneBits) | i);
  }
  return {static_cast<int>(best & kLaneBits), std::bit_cast<float>(best)};
}

void PointMap::Insert(const Points& points, const Pose& map_from_body) {
  const GridPose pose = OnGrid(map_from_body);
  const Cell base = pose.BaseCell(voxel_size_);
  const float spacing2 = voxel_size_ * voxel_size_ / (kPointsPerVoxel + 4);
  for (const Point& body_point : points) {
    const Point point = pose * body_point;
    const Cell cell = CellOf(point, 1 / voxel_size_);
    const uint64_t key = KeyOf(base + cell);
    if (voxels_.size() >= kMaxVoxels && !index_.contains(key)) continue;
    const auto entry = index_.try_emplace(key, static_cast<uint32_t>(voxels_.size()));
    if (entry.second) voxels_.emplace_back(base + cell);
    Voxel& voxel = voxels_[entry.first->second];
    const Point inside = point - voxel_size_ * cell.cast<float>();
    if (voxel.count == kPointsPerVoxel || voxel.Nearest(inside).second < spacing2) continue;
    voxel.x[voxel.count] = inside.x();
    voxel.y[voxel.count] = inside.y();
    voxel.z[voxel.count] = inside.z();
    ++voxel.count;
  }
}

void PointMap::Trim(const Vector3& position, double range) {
  const double reach = voxels_.size() > kMaxVoxels * 9 / 10 ? 0.3 * range : range;
  KeepVoxels(voxels_, index_, [&](const Voxel& voxel) {
    return (voxel_size_ * voxel.cell.cast<double>() - position).squaredNorm() < Square(reach);
  });
}

PointMap PointMap::Resized(float voxel_size, const Vector3& position) const {
  Points points;
  for (const Voxel& voxel : voxels_) {
    const Point corner = (voxel_size_ * voxel.cell.cast<double>() - position).cast<float>();
    for (int i = 0; i < voxel.count; ++i) points.emplace_back(corner + voxel.At(i));
  }
  PointMap resized(voxel_size);
  resized.Insert(points, {.position = position});
  return resized;
}

std::optional<PointMap::Neighbor> PointMap::Nearest(const Point& point, const Cell& base,
                                                    float reach) const {
  const Cell cell = CellOf(point, 1 / voxel_size_);
  const Point inside = point - voxel_size_ * cell.cast<float>();

  // Per axis: the point's own layer of voxels, the nearer neighbour, then the further one, with
  // the squared gap to each. A voxel whose gap exceeds the best distance needs no look-up.
  std::array<std::array<int, 3>, 3> steps;
  std::array<std::array<float, 3>, 3> gaps;
  for (int axis = 0; axis < 3; ++axis) {
    const int side = inside[axis] < voxel_size_ / 2 ? -1 : 1;
    const float near = std::min(inside[axis], voxel_size_ - inside[axis]);
    steps[axis] = {0, side, -side};
    gaps[axis] = {0, near * near, (voxel_size_ - near) * (voxel_size_ - near)};
  }
  std::optional<Neighbor> best;
  float best2 = reach * reach;
  for (int i = 0; i < 3 && gaps[0][i] < best2; ++i) {
    for (int j = 0; j < 3 && gaps[0][i] + gaps[1][j] < best2; ++j) {
      for (int k = 0; k < 3 && gaps[0][i] + gaps[1][j] + gaps[2][k] < best2; ++k) {
        const Cell step(steps[0][i], steps[1][j], steps[2][k]);
        const auto entry = index_.find(KeyOf(base + cell + step));
        if (entry == index_.end()) continue;
        const Voxel& voxel = voxels_[entry->second];
        const Point query = inside - voxel_size_ * step.cast<float>();
        const auto [lane, distance2] = voxel.Nearest(query);
        if (distance2 >= best2) continue;
        best2 = distance2;
        best = Neighbor{voxel.At(lane) - query, entry->second};
      }
    }
  }
  return best;
}

const Plane& PointMap::PlaneOf(uint32_t index) {
  constexpr int kFewestPoints = 5;
  Voxel& voxel = voxels_[index];
  if (voxel.count < kFewestPoints || voxel.count == voxel.fitted_count) return voxel.plane;
  voxel.fitted_count = voxel.count;
  Vector3 mean = Vector3::Zero();
  Matrix3 products = Matrix3::Zero();
  for (int i = 0; i < voxel.count; ++i) {
    const Vector3 point = voxel.At(i).cast<double>();
    mean += point / voxel.count;
    products += point * point.transpose() / voxel.count;
  }
  return voxel.plane = FitPlane(mean, products, voxel_size_);
}

}  // namespace surefoot::lidar
