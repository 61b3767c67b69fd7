#include "core/lidar/plane_map.h"

#include <limits>

namespace surefoot::lidar {
namespace {

constexpr double kGridSpacing = PlaneMap::kVoxelSizes.back();

// Each level's grid is shifted differently, so that no wall lies on a boundary in all of them.
constexpr std::array<float, PlaneMap::kLevels> kGridShifts = {0.11F, 0.37F, 0.71F, 1.53F};

// Beyond this many voxel sizes a scan is too sparse to fill a voxel.
constexpr float kRangeInVoxels = 100;

constexpr float kFewestPoints = 6;

// A plane stops learning here, so that it holds the robot to where it was first seen.
constexpr float kFullCount = 200;

Point Shifted(const Point& point, int level) { return point.array() + kGridShifts[level]; }

}  // namespace

void PlaneMap::Insert(const Points& points, const Pose& map_from_body) {
  const GridPose pose(map_from_body, kGridSpacing);
  for (int l = 0; l < kLevels; ++l) InsertAtLevel(points, pose, l);
}

// Three passes: compute the cells, look them up, and add the points. The first then uses vector
// instructions, and in the others cache misses overlap.
void PlaneMap::InsertAtLevel(const Points& points, const GridPose& pose, int level_index) {
  Level& level = levels_[level_index];
  Voxelize(points, pose, level_index);
  for (size_t i = 0; i < points.size(); ++i) {
    if (placed_.voxel[i] < 0) continue;
    const auto entry = level.index.find(placed_.key[i]);
    placed_.voxel[i] = entry != level.index.end() ? static_cast<int>(entry->second)
                                                  : Open(placed_.CellAt(i), level);
  }
  for (size_t i = 0; i < points.size(); ++i) {
    const Point offset(placed_.offset[0][i], placed_.offset[1][i], placed_.offset[2][i]);
    if (placed_.voxel[i] >= 0) Add(offset, level.voxels[placed_.voxel[i]]);
  }
}

void PlaneMap::Voxelize(const Points& points, const GridPose& pose, int level) {
  const float size = kVoxelSizes[level];
  const float range2 = level + 1 < kLevels ? kRangeInVoxels * kRangeInVoxels * size * size
                                           : std::numeric_limits<float>::max();
  placed_.voxel.resize(points.size());
  for (size_t i = 0; i < points.size(); ++i)
    placed_.voxel[i] = points[i].squaredNorm() <= range2 ? 0 : -1;
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<int>& cells = placed_.cell[axis];
    std::vector<float>& offsets = placed_.offset[axis];
    cells.resize(points.size());
    offsets.resize(points.size());
    const int base = pose.BaseCell(size)[axis];
    const Point row = pose.rotation.row(axis);
    const float shift = pose.position[axis] + kGridShifts[level];
    for (size_t i = 0; i < points.size(); ++i) {
      const float coordinate = row.dot(points[i]) + shift;
      const float cell = std::floor(coordinate * (1 / size));
      cells[i] = base + static_cast<int>(cell);
      offsets[i] = coordinate - size * cell;
    }
  }
  placed_.key.resize(points.size());
  for (size_t i = 0; i < points.size(); ++i) placed_.key[i] = KeyOf(placed_.CellAt(i));
}

int PlaneMap::Open(const Cell& cell, Level& level) {
  if (level.voxels.size() >= kMaxVoxels) return -1;
  level.index.emplace(KeyOf(cell), static_cast<uint32_t>(level.voxels.size()));
  level.voxels.push_back({.cell = cell});
  return static_cast<int>(level.voxels.size()) - 1;
}

[[gnu::always_inline]] inline void PlaneMap::Add(const Point& point, Voxel& voxel) {
  if (voxel.count >= kFullCount) {
    if (voxel.plane.variance > 0) return;
    // It is no plane yet, perhaps because someone walked through it, so let the past fade.
    voxel.count /= 2;
    voxel.fitted_count = 0;
    voxel.sum /= 2;
    for (float& product : voxel.products) product /= 2;
  }
  const Point& p = point;
  ++voxel.count;
  voxel.sum += p;
  const std::array<float, 6> products = {p.x() * p.x(), p.x() * p.y(), p.x() * p.z(),
                                         p.y() * p.y(), p.y() * p.z(), p.z() * p.z()};
  for (size_t i = 0; i < products.size(); ++i) voxel.products[i] += products[i];
}

void PlaneMap::Fit(float size, Voxel& voxel) {
  voxel.fitted_count = voxel.count;
  const auto& p = voxel.products;
  Matrix3 products;
  products << p[0], p[1], p[2], p[1], p[3], p[4], p[2], p[4], p[5];
  voxel.plane = FitPlane(voxel.sum.cast<double>() / voxel.count, products / voxel.count, size);
}

void PlaneMap::Match(const Points& points, const Pose& map_from_body, float reach,
                     Matches& matches) {
  const GridPose pose(map_from_body, kGridSpacing);
  std::array<Cell, kLevels> bases;
  for (int l = 0; l < kLevels; ++l) bases[l] = pose.BaseCell(kVoxelSizes[l]);

  matches.clear();
  for (const Point& body_point : points) {
    const Point arm = pose.rotation * body_point;
    for (int l = 0; l < kLevels; ++l) {
      const float size = kVoxelSizes[l];
      const Point point = Shifted(arm + pose.position, l);
      const Cell cell = CellOf(point, 1 / size);
      const auto entry = levels_[l].index.find(KeyOf(bases[l] + cell));
      if (entry == levels_[l].index.end()) continue;
      Voxel* voxel = &levels_[l].voxels[entry->second];
      if (voxel->count < kFewestPoints) continue;
      if (voxel->count > 1.2F * voxel->fitted_count) Fit(size, *voxel);
      const Plane& plane = voxel->plane;
      if (plane.variance == 0) continue;
      const float distance = plane.normal.dot(point - size * cell.cast<float>()) - plane.offset;
      if (distance * distance > reach * reach + kInlierVariances * plane.variance) continue;
      matches.push_back({arm, plane.normal, distance, plane.variance,
                         static_cast<uint32_t>(&body_point - points.data())});
      break;
    }
  }
}

void PlaneMap::Trim(const Vector3& position, double range) {
  for (int l = 0; l < kLevels; ++l) {
    Level& level = levels_[l];
    const double size = kVoxelSizes[l];
    // Near its limit a level keeps less, so that there is always room for what lies ahead.
    const double crowding = level.voxels.size() > kMaxVoxels * 9 / 10 ? 0.3 : 1;
    const double reach = crowding * std::min(range, 2 * kRangeInVoxels * size) + size;
    KeepVoxels(level.voxels, level.index, [&](const Voxel& voxel) {
      return (size * voxel.cell.cast<double>() - position).squaredNorm() < Square(reach);
    });
  }
}

void PlaneMap::Clear() {
  for (Level& level : levels_) {
    level.index.clear();
    level.voxels.clear();
  }
}

size_t PlaneMap::voxels() const {
  size_t count = 0;
  for (const Level& level : levels_) count += level.voxels.size();
  return count;
}

}  // namespace surefoot::lidar
