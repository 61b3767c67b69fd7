#include "core/lidar/plane_map.h"

namespace surefoot {
namespace {

constexpr double kGridSpacing = PlaneMap::kVoxelSizes.back();

// Each level's grid is shifted differently, so that no wall lies on a boundary in all of them.
constexpr std::array<float, PlaneMap::kLevels> kGridShifts = {0.11F, 0.37F, 0.71F, 1.53F};

// Beyond this many voxel sizes a scan is too sparse to fill a voxel.
constexpr float kRangeInVoxels = 50;

constexpr float kFewestPoints = 6;

// A plane stops learning here, so that it holds the robot to where it was first seen.
constexpr float kFullCount = 200;

Point Shifted(const Point& point, int level) { return point.array() + kGridShifts[level]; }

}  // namespace

void PlaneMap::Insert(const Points& points, const Pose& map_from_body) {
  const GridPose pose(map_from_body, kGridSpacing);
  for (int l = 0; l < kLevels; ++l) {
    Level& level = levels_[l];
    const float size = kVoxelSizes[l];
    const float range2 = kRangeInVoxels * kRangeInVoxels * size * size;
    const Cell base = pose.BaseCell(size);
    uint64_t last_key = kNoKey;
    uint32_t voxel = 0;
    for (const Point& body_point : points) {
      if (l + 1 < kLevels && body_point.squaredNorm() > range2) continue;
      const Point point = Shifted(pose * body_point, l);
      const Cell cell = CellOf(point, 1 / size);
      const uint64_t key = KeyOf(base + cell);
      if (key != last_key) {
        if (level.voxels.size() >= kMaxVoxels && !level.index.contains(key)) continue;
        const auto entry = level.index.try_emplace(key, static_cast<uint32_t>(level.voxels.size()));
        if (entry.second) level.voxels.push_back({.cell = base + cell});
        voxel = entry.first->second;
        last_key = key;
      }
      Add(point - size * cell.cast<float>(), level.voxels[voxel]);
    }
  }
}

void PlaneMap::Add(const Point& point, Voxel& voxel) {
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
  std::array<uint64_t, kLevels> last_keys;
  last_keys.fill(kNoKey);
  std::array<Voxel*, kLevels> last_voxels{};

  matches.clear();
  for (const Point& body_point : points) {
    const Point arm = pose.rotation * body_point;
    for (int l = 0; l < kLevels; ++l) {
      const float size = kVoxelSizes[l];
      const Point point = Shifted(arm + pose.position, l);
      const Cell cell = CellOf(point, 1 / size);
      const uint64_t key = KeyOf(bases[l] + cell);
      if (key != last_keys[l]) {
        const auto entry = levels_[l].index.find(key);
        last_voxels[l] =
            entry == levels_[l].index.end() ? nullptr : &levels_[l].voxels[entry->second];
        last_keys[l] = key;
      }
      Voxel* voxel = last_voxels[l];
      if (voxel == nullptr || voxel->count < kFewestPoints) continue;
      if (voxel->count > 1.2F * voxel->fitted_count) Fit(size, *voxel);
      const Plane& plane = voxel->plane;
      if (plane.variance == 0) continue;
      const float distance = plane.normal.dot(point - size * cell.cast<float>()) - plane.offset;
      if (distance * distance > reach * reach + kInlierVariances * plane.variance) continue;
      matches.push_back({arm, plane.normal, distance, plane.variance});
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

}  // namespace surefoot
