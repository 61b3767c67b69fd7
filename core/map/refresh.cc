#include "core/map/refresh.h"

#include <Eigen/Geometry>

namespace surefoot::map {
namespace {

// Of a thing that goes, the points below its obstacle are its feet, and those above are its head.
constexpr float kFeetM = 0.06F;
constexpr float kHeadM = 0.5F;

// Changes stop being added to a keyframe that has this much.
constexpr size_t kFullOfPoints = 20'000;
constexpr size_t kFullOfWalls = 3000;
constexpr size_t kFullOfObstacles = 20'000;

Eigen::Isometry3f ToIsometry(const Pose& pose) {
  Eigen::Isometry3f isometry = Eigen::Isometry3f::Identity();
  isometry.linear() = pose.rotation.cast<float>();
  isometry.translation() = pose.position.cast<float>();
  return isometry;
}

struct Sorted {
  std::vector<Obstacle> kept;
  std::vector<Obstacle> gone;
};

// The fringe of someone who walked by has too few points to be seen through on its own. So beside
// what has gone, a ray through its own cell is enough, unless something there has lasted.
Sorted SortOut(const Occupancy& occupancy, const Observation& seen,
               const Eigen::Isometry3f& seen_from_submap) {
  const PlanGrid& grid = seen.grid();
  Sorted sorted;
  std::vector<bool> beside_gone(grid.size());
  for (const Obstacle& obstacle : occupancy.obstacles) {
    const lidar::Point bottom = seen_from_submap * obstacle.bottom();
    if (!seen.SawThrough(bottom, (seen_from_submap * obstacle.top()).z())) {
      sorted.kept.push_back(obstacle);
      continue;
    }
    sorted.gone.push_back(obstacle);
    for (const int offset : grid.Block())
      beside_gone[grid.IndexOf(bottom.x(), bottom.y()) + offset] = true;
  }
  std::erase_if(sorted.kept, [&](const Obstacle& obstacle) {
    const lidar::Point top = seen_from_submap * obstacle.top();
    const int index = grid.IndexOf(top.x(), top.y());
    if (index < 0) return false;
    const auto any_beside = [&](const auto& holds) {
      return std::ranges::any_of(grid.Block(), [&](int offset) { return holds(index + offset); });
    };
    const bool goes = any_beside([&](int cell) { return beside_gone[cell]; }) &&
                      !any_beside([&](int cell) { return seen.Lasted(cell); }) &&
                      seen.PassedUnder(top);
    if (goes) sorted.gone.push_back(obstacle);
    return goes;
  });
  return sorted;
}

// Nothing if it has not changed.
std::optional<Submap> Carved(const Submap& submap, const Observation& seen,
                             const Eigen::Isometry3f& seen_from_submap) {
  const PlanGrid& grid = submap.occupancy.grid;
  auto [kept, gone] = SortOut(submap.occupancy, seen, seen_from_submap);
  if (gone.empty()) return std::nullopt;

  // A point is a mean over a voxel of several cells, so it goes with any obstacle next to it.
  std::vector<Eigen::AlignedBox1f> emptied(grid.size());
  const auto index_of = [&](const lidar::Point& at) { return grid.IndexOf(at.x(), at.y()); };
  using Height = Eigen::Matrix<float, 1, 1>;
  for (const Obstacle& obstacle : gone) {
    const int index = index_of(obstacle.top());
    if (index < 0) continue;
    for (const int offset : grid.Block()) {
      emptied[index + offset].extend(Height(obstacle.bottom().z() - kFeetM));
      emptied[index + offset].extend(Height(obstacle.top().z() + kHeadM));
    }
  }
  for (const Obstacle& obstacle : kept) {
    if (const int index = index_of(obstacle.top()); index >= 0) emptied[index].setEmpty();
  }
  Submap carved = submap;
  carved.occupancy.obstacles = std::move(kept);
  std::erase_if(carved.points, [&](const std::array<int16_t, 3>& point) {
    const int index = index_of(PointOf(point));
    return index >= 0 && emptied[index].contains(Height(PointOf(point).z()));
  });
  std::erase_if(carved.walls, [&](const std::array<int16_t, 2>& wall) {
    const int index = index_of(PointOf(wall));
    return index >= 0 && !emptied[index].isEmpty();
  });
  return carved;
}

std::vector<bool> Widened(const PlanGrid& grid, std::vector<bool> marks, int cells) {
  for (int round = 0; round < cells; ++round) {
    const std::vector<bool> before = marks;
    for (int index = 0; index < grid.size(); ++index) {
      if (!before[index] || !grid.IsInside(index)) continue;
      for (const int offset : grid.Block()) marks[index + offset] = true;
    }
  }
  return marks;
}

// The cells of `seen` with an obstacle that has lasted, and that no keyframe has in or next to
// them.
std::vector<bool> NewObstacles(const Observation& seen, const Pose& map_from_seen,
                               std::span<const uint32_t> keyframes, const PlaceMap& map) {
  const PlanGrid& grid = seen.grid();
  std::vector<bool> fresh(grid.size());
  for (int index = 0; index < grid.size(); ++index) fresh[index] = seen.Lasted(index);
  for (const uint32_t k : keyframes) {
    const Eigen::Isometry3f seen_from_submap =
        ToIsometry(map_from_seen.Inverse() * map.keyframes[k].pose);
    for (const Obstacle& obstacle : map.keyframes[k].submap->occupancy.obstacles) {
      const lidar::Point top = seen_from_submap * obstacle.top();
      const int index = grid.IndexOf(top.x(), top.y());
      if (index < 0) continue;
      for (const int offset : grid.Block()) fresh[index + offset] = false;
    }
  }
  // They overlap what was added before, so that an outline has no gaps.
  std::vector<bool> widened = Widened(grid, fresh, 2);
  for (int index = 0; index < grid.size(); ++index)
    widened[index] = widened[index] && seen.Lasted(index);
  return widened;
}

// Calls `change(index, ground)` for each cell of a keyframe. The index is of the cell of `seen`
// there.
template <typename Change>
void ChangeGround(const Observation& seen, const Eigen::Isometry3f& seen_from_submap,
                  Occupancy& occupancy, const Change& change) {
  std::vector<Ground> cells = occupancy.Cells();
  for (int index = 0; index < occupancy.grid.size(); ++index) {
    const Eigen::Vector2f center = occupancy.grid.CenterOf(index);
    const lidar::Point at = seen_from_submap * lidar::Point(center.x(), center.y(), 0);
    if (const int now = seen.grid().IndexOf(at.x(), at.y()); now >= 0) change(now, cells[index]);
  }
  occupancy.SetCells(cells);
}

// The floor that a new obstacle hides may be under it, so no keyframe may go on calling it free.
void HideFloor(const Observation& seen, const std::vector<Ground>& now,
               const std::vector<bool>& fresh, const Pose& map_from_seen,
               std::span<const uint32_t> keyframes, PlaceMap& map) {
  constexpr int kHiddenCells = 8;
  std::vector<bool> hidden = Widened(seen.grid(), fresh, kHiddenCells);

  for (size_t index = 0; index < now.size(); ++index)
    hidden[index] = hidden[index] && now[index] == Ground::kUnknown;
  if (std::ranges::count(hidden, true) == 0) return;
  for (const uint32_t k : keyframes) {
    Keyframe& keyframe = map.keyframes[k];
    auto submap = std::make_shared<Submap>(*keyframe.submap);
    ChangeGround(seen, ToIsometry(map_from_seen.Inverse() * keyframe.pose), submap->occupancy,
                 [&](int index, Ground& ground) {
                   if (hidden[index]) ground = Ground::kUnknown;
                 });
    keyframe.submap = std::move(submap);
  }
}

}  // namespace

Submap WithoutMovers(Submap submap, const Observation& seen) {
  submap.occupancy = seen.occupancy();
  return Carved(submap, seen, Eigen::Isometry3f::Identity()).value_or(std::move(submap));
}

void Carve(const Observation& seen, const Pose& map_from_seen, std::span<const uint32_t> keyframes,
           PlaceMap& map) {
  for (const uint32_t k : keyframes) {
    Keyframe& keyframe = map.keyframes[k];
    keyframe.submap = WithOccupancy(keyframe.submap);
    if (std::optional<Submap> carved =
            Carved(*keyframe.submap, seen, ToIsometry(map_from_seen.Inverse() * keyframe.pose)))
      keyframe.submap = std::make_shared<const Submap>(*std::move(carved));
  }
}

void AddChanges(const Observation& seen, const Submap& submap, const Pose& map_from_seen,
                std::span<const uint32_t> keyframes, PlaceMap& map) {
  const std::vector<bool> fresh = NewObstacles(seen, map_from_seen, keyframes, map);
  const auto is_fresh = [&](const lidar::Point& at) {
    const int index = seen.grid().IndexOf(at.x(), at.y());
    return index >= 0 && fresh[index];
  };
  const std::vector<Ground> now = seen.occupancy().Cells();
  HideFloor(seen, now, fresh, map_from_seen, keyframes, map);
  Keyframe& keyframe = map.keyframes[keyframes.front()];
  const Eigen::Isometry3f kept_from_seen = ToIsometry(keyframe.pose.Inverse() * map_from_seen);
  Submap kept = *keyframe.submap;
  for (const Obstacle& obstacle : seen.occupancy().obstacles) {
    if (!is_fresh(obstacle.top()) || kept.occupancy.obstacles.size() >= kFullOfObstacles) continue;
    const lidar::Point top = kept_from_seen * obstacle.top();
    // Only what is on a keyframe's grid can be carved from it again.
    if (kept.occupancy.grid.IndexOf(top.x(), top.y()) < 0) continue;
    kept.occupancy.obstacles.push_back({Units(top.x()), Units(top.y()),
                                        Units((kept_from_seen * obstacle.bottom()).z()),
                                        Units(top.z())});
  }
  const auto place = [&](const lidar::Point& point) -> std::optional<lidar::Point> {
    const lidar::Point at = kept_from_seen * point;
    if (!is_fresh(point) || kept.occupancy.grid.IndexOf(at.x(), at.y()) < 0) return std::nullopt;
    return at;
  };
  for (const std::array<int16_t, 3>& point : submap.points) {
    if (const auto at = place(PointOf(point)); at && kept.points.size() < kFullOfPoints)
      kept.points.push_back({Units(at->x()), Units(at->y()), Units(at->z())});
  }
  for (const std::array<int16_t, 2>& wall : submap.walls) {
    if (const auto at = place(PointOf(wall)); at && kept.walls.size() < kFullOfWalls)
      kept.walls.push_back({Units(at->x()), Units(at->y())});
  }

  ChangeGround(seen, kept_from_seen.inverse(), kept.occupancy, [&](int index, Ground& ground) {
    if (ground == Ground::kUnknown && now[index] != Ground::kDrop)
      ground = IsFloor(now[index]) ? Ground::kPassed : now[index];
  });
  keyframe.submap = std::make_shared<const Submap>(std::move(kept));
}

}  // namespace surefoot::map
