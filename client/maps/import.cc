#include "client/maps/import.h"

#include <numbers>

#include "client/maps/voxel_cloud.h"
#include "core/base/status.h"
#include "core/map/observation.h"

namespace surefoot::maps {
namespace {

using lidar::Point;
using std::numbers::pi_v;

constexpr double kFarthestFromMiddleM = 20'000;

// A spot to stand on has level ground round it this far, and room above. That leaves out furniture.
constexpr float kStandRadiusM = 0.6F;
constexpr float kStandRoomM = 1.3F;
constexpr float kStandEveryM = 0.5F;
constexpr float kEyeHeightM = 0.6F;

// The simulated LiDAR. Half of its rays lie within 15° of the level, where the walls are.
constexpr int kRays = 120'000;
constexpr float kRayRangeM = 60;

// A robot is found from two spacings away.
constexpr double kCoveredSpacings = 1.5;

// The cloud is taken to be right, so the links only say which keyframes see the same ground.
constexpr double kImportedStdM = 0.01;
constexpr double kImportedRotationStd = 0.001;

Vector3 MedianOf(std::span<const Vector3> cloud) {
  Vector3 median;
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<double> values;
    values.reserve(cloud.size());
    for (const Vector3& point : cloud) values.push_back(point[axis]);
    const auto middle = values.begin() + std::ssize(values) / 2;
    std::ranges::nth_element(values, middle);
    median[axis] = *middle;
  }
  return median;
}

float EyeHeightIn(const VoxelCloud& voxels) { return std::max(kEyeHeightM, 2 * voxels.voxel_m()); }

bool CanStandAt(const VoxelCloud& voxels, const Point& floor) {
  const float voxel_m = voxels.voxel_m();
  const auto has_room = [&](const Point& at) {
    return !voxels.Cast(at + 2 * voxel_m * Point::UnitZ(), Point::UnitZ(), kStandRoomM);
  };
  if (!has_room(floor)) return false;
  constexpr int kProbes = 8;
  int level = 0;
  for (int i = 0; i < kProbes; ++i) {
    const float angle = 2 * pi_v<float> * static_cast<float>(i) / kProbes;
    const Point at = floor + kStandRadiusM * Point(std::cos(angle), std::sin(angle), 0);
    level += has_room(at) &&
             voxels.Cast(at + 2 * voxel_m * Point::UnitZ(), -Point::UnitZ(), 4 * voxel_m);
  }
  // A narrow corridor has its walls at two of them.
  return level >= kProbes - 2;
}

// The lowest first, so that the floor covers a room before the top of a bed is tried.
lidar::Points EyesOf(const VoxelCloud& voxels) {
  lidar::Points eyes;
  lidar::CellIndex tried;
  for (const Point& centroid : voxels.centroids()) {
    const uint64_t key = lidar::KeyOf(lidar::CellOf(centroid, 1 / kStandEveryM));
    if (tried.contains(key) || !CanStandAt(voxels, centroid)) continue;
    tried.emplace(key, 0);
    eyes.emplace_back(centroid + EyeHeightIn(voxels) * Point::UnitZ());
  }
  std::ranges::stable_sort(eyes, {}, [](const Point& eye) {
    return std::tuple(std::lrint(eye.z() / kStandEveryM), std::lrint(eye.x()), eye.y());
  });
  return eyes;
}

// In a sparse cloud a wall is a row of posts. This fills in between those of neighbouring voxels.
void CloseWalls(float voxel_m, map::Occupancy& occupancy) {
  const auto index_of = [&](const Point& at) { return occupancy.grid.IndexOf(at.x(), at.y()); };
  std::vector<map::Obstacle> posts = occupancy.obstacles;
  std::ranges::sort(posts, {}, &map::Obstacle::x);
  std::vector<bool> filled(occupancy.grid.size());
  for (const map::Obstacle& post : posts) {
    if (const int index = index_of(post.top()); index >= 0) filled[index] = true;
  }
  const float reach_m = 1.6F * voxel_m;
  for (auto from = posts.begin(); from != posts.end(); ++from) {
    for (auto to = std::next(from); to != posts.end() && to->top().x() - from->top().x() < reach_m;
         ++to) {
      const Point along = to->top() - from->top();
      if (along.head<2>().norm() > reach_m) continue;
      const int steps = static_cast<int>(2 * along.head<2>().norm() / map::PlanGrid::kCellM);
      for (int i = 1; i < steps; ++i) {
        const Point at = from->top() + along * static_cast<float>(i) / static_cast<float>(steps);
        const int index = index_of(at);
        if (index < 0 || filled[index]) continue;
        filled[index] = true;
        occupancy.obstacles.push_back({map::Units(at.x()), map::Units(at.y()),
                                       std::min(from->low, to->low), map::Units(at.z())});
      }
    }
  }
}

map::Submap ScanFrom(const VoxelCloud& voxels, const Point& eye) {
  std::vector<uint32_t> hits;
  for (int i = 0; i < kRays; ++i) {
    // A spiral by the golden angle.
    const float share = 2 * (static_cast<float>(i) + 0.5F) / kRays - 1;
    const float up = share * std::abs(share);
    const auto angle = static_cast<float>(
        std::fmod(i * 2 * std::numbers::pi / std::numbers::phi, 2 * std::numbers::pi));
    const float level = std::sqrt(1 - up * up);
    if (const auto hit =
            voxels.Cast(eye, {level * std::cos(angle), level * std::sin(angle), up}, kRayRangeM))
      hits.push_back(*hit);
  }
  std::ranges::sort(hits);
  hits.erase(std::unique(hits.begin(), hits.end()), hits.end());
  auto points = std::make_shared<lidar::Points>();
  for (const uint32_t hit : hits) points->push_back(voxels.centroids()[hit] - eye);
  const map::RegisteredScan scan = {.points = std::move(points), .standing_m = EyeHeightIn(voxels)};
  map::Submap submap = map::Submap::From({&scan, 1}, {});
  submap.occupancy = map::Observation({&scan, 1}, {}).occupancy();
  CloseWalls(voxels.voxel_m(), submap.occupancy);
  return submap;
}

bool InSight(const VoxelCloud& voxels, const Point& from, const Point& to) {
  return !voxels.Cast(from, (to - from).normalized(), (to - from).norm());
}

struct Station {
  Point eye;
  double covers_m = 0;
  std::optional<uint32_t> keyframe;  // Nothing where there was too little to see, as on a roof.
};

}  // namespace

absl::StatusOr<PlaceMap> Import(std::span<const Vector3> cloud) {
  if (cloud.empty()) return base::BadInput("it has no points. Give a cloud that has.");
  // A survey's coordinates may be too large for a float.
  const Vector3 middle = MedianOf(cloud).array().round();
  lidar::Points points;
  for (const Vector3& point : cloud) {
    if ((point - middle).norm() < kFarthestFromMiddleM)
      points.emplace_back((point - middle).cast<float>());
  }
  const VoxelCloud voxels(points);

  PlaceMap map;
  std::vector<Station> stations;
  for (const Point& eye : EyesOf(voxels)) {
    const auto sees = [&](const Station& station, double reach_m) {
      return (station.eye - eye).norm() < reach_m && InSight(voxels, station.eye, eye);
    };
    if (std::ranges::any_of(stations,
                            [&](const Station& each) { return sees(each, each.covers_m); }))
      continue;
    map::Submap submap = ScanFrom(voxels, eye);
    Station station = {eye, kCoveredSpacings * submap.spacing()};
    if (submap.walls.size() >= map::Submap::kFewestWalls) {
      station.keyframe = map.keyframes.size();
      map.keyframes.push_back({std::make_shared<const map::Submap>(std::move(submap)),
                               {.position = middle + eye.cast<double>()},
                               kImportedRotationStd});
    }
    for (const Station& other : stations) {
      if (!station.keyframe || !other.keyframe || !sees(other, 2 * station.covers_m)) continue;
      const Vector3 step = (eye - other.eye).cast<double>();
      map.links.push_back({*other.keyframe,
                           *station.keyframe,
                           {.position = step},
                           kImportedStdM,
                           kImportedRotationStd,
                           step.norm()});
    }
    stations.push_back(station);
  }
  if (!map.keyframes.empty()) return map;
  return base::BadInput(
      "it has no floor from which walls can be seen. Check that it is in metres, and that z is "
      "up.");
}

}  // namespace surefoot::maps
