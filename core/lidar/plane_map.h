#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/lidar/constraints.h"
#include "core/lidar/plane.h"
#include "core/lidar/voxel.h"

namespace surefoot::lidar {

// A local map of one plane per voxel, at several voxel sizes at once. A point meets the finest
// plane there is, so the same map serves a small room and a motorway.
class PlaneMap {
 public:
  static constexpr int kLevels = 4;
  static constexpr std::array<float, kLevels> kVoxelSizes = {0.5, 1, 2, 4};

  // Per level. It bounds the memory, whatever the scene.
  static constexpr size_t kMaxVoxels = 120'000;

  void Insert(const Points& points, const Pose& map_from_body);

  // Forgets what lies further than `range` from `position`.
  void Trim(const Vector3& position, double range);

  void Clear();
  size_t voxels() const;

  // Pairs each point with a plane no further than `reach` from it.
  void Match(const Points& points, const Pose& map_from_body, float reach, Matches& matches);

  void Serialize(base::Archive archive) {
    for (Level& level : levels_) SerializeVoxels(archive, level.voxels, level.index);
  }

 private:
  struct Voxel {
    Cell cell;
    // Moments of the points, about the voxel's corner.
    float count = 0;
    Point sum = Point::Zero();
    std::array<float, 6> products{};  // xx, xy, xz, yy, yz, zz
    // The plane, fitted only when it is asked for and the points have changed enough.
    float fitted_count = 0;
    Plane plane{};
  };
  static_assert(sizeof(Voxel) == 76, "checkpoints hold its bytes");
  struct Level {
    // The index starts large, so that in a room's map a lookup seldom has to probe twice.
    static constexpr size_t kFirstBuckets = 16384;
    CellIndex index = CellIndex(kFirstBuckets);
    std::vector<Voxel> voxels;
  };

  // Each vector has an entry for each point. The arrays are by axis.
  struct VoxelizedPoints {
    Cell CellAt(size_t i) const { return {cell[0][i], cell[1][i], cell[2][i]}; }

    std::array<std::vector<int>, 3> cell;
    std::vector<uint64_t> key;
    std::array<std::vector<float>, 3> offset;  // From the voxel's corner.
    // Negative for a point that is left out. For the others, zero until it has been looked up, and
    // then its voxel's place in the level.
    std::vector<int> voxel;
  };

  void InsertAtLevel(const Points& points, const GridPose& pose, int level_index);

  // Fills `placed_`, and leaves out the points that are beyond the level's range.
  void Voxelize(const Points& points, const GridPose& pose, int level);

  // Adds a voxel, and returns its place in the level. Negative if there is no room.
  static int Open(const Cell& cell, Level& level);
  static void Add(const Point& point, Voxel& voxel);
  static void Fit(float size, Voxel& voxel);

  std::array<Level, kLevels> levels_;
  VoxelizedPoints placed_;
};

}  // namespace surefoot::lidar
