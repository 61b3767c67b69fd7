#include "core/map/observation.h"

#include <Eigen/Geometry>

namespace surefoot::map {
namespace {

constexpr size_t kSlices = 3;
constexpr size_t kMostRays = 75'000;
constexpr float kObservedRangeM = 25;
static_assert(2 * kObservedRangeM / PlanGrid::kCellM + 6 <= PlanGrid::kMostSide);

// A ray shows free floor if it passes this low over it, or about as low as the LiDAR is.
constexpr float kLowRayM = 0.6F;
constexpr float kAboveSensorM = 0.1F;
// One this low would have hit any obstacle, if floor was seen this near.
constexpr float kGrazingM = 0.06F;
constexpr float kSureGapM = 0.7F;
// One that goes this far below the floor shows a drop.
constexpr float kLeastDropM = 0.2F;
constexpr float kDeepestDropM = 10;

PlanGrid GridAround(const lidar::Points& points) {
  Eigen::AlignedBox2f box(Eigen::Vector2f::Zero());
  for (const lidar::Point& point : points)
    box.extend(point.head<2>().cwiseMax(-kObservedRangeM).cwiseMin(kObservedRangeM));
  const Eigen::Array2i first = (box.min().array() / PlanGrid::kCellM).floor().cast<int>() - 2;
  const Eigen::Array2i last = (box.max().array() / PlanGrid::kCellM).floor().cast<int>() + 2;
  return {first.x(), first.y(), last.x() - first.x() + 1, last.y() - first.y() + 1};
}

}  // namespace

// In order of time.
struct Observation::Rays {
  lidar::Points from;
  lidar::Points to;
  std::vector<uint8_t> slices;
};

Observation::Rays Observation::RaysOf(std::span<const RegisteredScan> scans,
                                      const Pose& track_from_submap) {
  Rays rays;
  for (size_t s = 0; s < scans.size(); ++s) {
    const RegisteredScan& scan = scans[s];
    const Pose pose = track_from_submap.Inverse() * scan.track_from_body;
    const Eigen::Matrix3f rotation = pose.rotation.cast<float>();
    const lidar::Point position = pose.position.cast<float>();
    for (size_t i = 0; i < scan.points->size(); ++i) {
      rays.from.emplace_back(rotation * scan.ViewpointOf(i) + position);
      rays.to.emplace_back(rotation * (*scan.points)[i] + position);
    }
    rays.slices.resize(rays.to.size(), s * std::min(kSlices, scans.size()) / scans.size());
  }
  return rays;
}

Observation::Observation(std::span<const RegisteredScan> scans, const Pose& track_from_submap) {
  const Rays rays = RaysOf(scans, track_from_submap);
  grid_ = GridAround(rays.to);
  const float sensor_height_m = rays.from.empty() ? 0 : rays.from.back().z();
  std::optional<float> feet_height_m;
  if (const RegisteredScan& last = scans.back(); last.standing_m)
    feet_height_m =
        (track_from_submap.Inverse() * last.track_from_body).position.z() - *last.standing_m;
  const std::vector<FloorCell> floor = FindFloor(grid_, rays.to, sensor_height_m, feet_height_m);

  slices_.assign(std::min(kSlices, scans.size()), FreeSpace(grid_));
  Subsampler subsampler(1 + rays.to.size() / kMostRays);
  for (size_t i = 0; i < rays.to.size(); ++i) {
    if (subsampler.Keeps()) slices_[rays.slices[i]].Cast(rays.from[i], rays.to[i]);
  }
  FindObstacles(rays, floor);

  occupancy_.floor_m = floor[grid_.IndexOf(0, 0)].height_m;
  std::vector<Ground> cells(grid_.size());
  for (int index = 0; index < grid_.size(); ++index) {
    if (grid_.IsInside(index)) cells[index] = GroundOf(index, floor[index], sensor_height_m);
  }
  occupancy_.grid = grid_;
  occupancy_.SetCells(cells);
}

void Observation::FindObstacles(const Rays& rays, const std::vector<FloorCell>& floor) {
  struct Hits {
    int index = 0;
    Eigen::Vector2f sum = Eigen::Vector2f::Zero();
    float count = 0;
    float low_m = 0;
    float high_m = 0;
    size_t first_slice = 0;
    size_t last_slice = 0;
  };
  std::vector<Hits> all;
  std::vector<int> places(grid_.size(), -1);
  for (size_t i = 0; i < rays.to.size(); ++i) {
    const lidar::Point& point = rays.to[i];
    const int index = grid_.IndexOf(point.x(), point.y());
    if (index < 0 || !floor[index].Blocks(point.z())) continue;
    if (places[index] < 0) {
      places[index] = static_cast<int>(all.size());
      all.push_back(
          {.index = index, .low_m = point.z(), .high_m = point.z(), .first_slice = rays.slices[i]});
    }
    Hits& hits = all[places[index]];
    hits.sum += point.head<2>();
    ++hits.count;
    hits.low_m = std::min(hits.low_m, point.z());
    hits.high_m = std::max(hits.high_m, point.z());
    hits.last_slice = rays.slices[i];
    slices_[rays.slices[i]].Block(index);
  }
  lasted_.resize(grid_.size());
  for (const Hits& hits : all) {
    const Eigen::Vector2f mean = hits.sum / hits.count;
    occupancy_.obstacles.push_back(
        {Units(mean.x()), Units(mean.y()), Units(hits.low_m), Units(hits.high_m)});
    lasted_[hits.index] = hits.first_slice == 0 && hits.last_slice == kSlices - 1 &&
                          !SawThrough({mean.x(), mean.y(), hits.low_m}, hits.high_m);
  }
}

Ground Observation::GroundOf(int index, const FloorCell& floor, float sensor_height_m) const {
  if (floor.gap_m == 0 && floor.joined) return FloorAt(floor.height_m);
  const auto passed = [&](float low_m, float high_m) {
    return std::ranges::any_of(
        slices_, [&](const FreeSpace& slice) { return slice.Passed(index, low_m, high_m); });
  };
  if (floor.joined && passed(floor.height_m - kDeepestDropM, floor.height_m - kLeastDropM))
    return Ground::kDrop;
  const float highest_m = std::max(floor.height_m + kLowRayM, sensor_height_m + kAboveSensorM);
  const float lowest_m = floor.height_m - floor.most_fall_m();
  // Floor that is not joined may be the top of a box.
  const float sure_m = floor.joined ? floor.height_m : std::min(floor.height_m, occupancy_.floor_m);
  if (floor.gap_m < kSureGapM && passed(lowest_m - kGrazingM, sure_m + kGrazingM))
    return Ground::kPassed;
  return passed(lowest_m, highest_m) ? Ground::kOverlooked : Ground::kUnknown;
}

bool Observation::SawThrough(const lidar::Point& bottom, float top_m) const {
  const int index = grid_.IndexOf(bottom.x(), bottom.y());
  return index >= 0 && std::ranges::any_of(slices_, [&](const FreeSpace& slice) {
           return slice.SawThrough(index, bottom.z(), top_m);
         });
}

bool Observation::PassedUnder(const lidar::Point& point) const {
  const int index = grid_.IndexOf(point.x(), point.y());
  return index >= 0 && std::ranges::any_of(slices_, [&](const FreeSpace& slice) {
           return slice.Passed(index, point.z() - kDeepestDropM, point.z());
         });
}

std::shared_ptr<const Submap> WithOccupancy(const std::shared_ptr<const Submap>& submap) {
  if (!submap->occupancy.empty()) return submap;
  // The points are thinned too far to show a wall as a whole, which the floor plan does.
  lidar::Points points = submap->Cloud();
  for (const Eigen::Vector2f& wall : submap->Walls()) {
    for (const float height_m : {0.F, 2 * kLeastObstacleM})
      points.emplace_back(wall.x(), wall.y(), height_m);
  }
  const RegisteredScan scan = {.points = std::make_shared<const lidar::Points>(std::move(points))};
  auto completed = std::make_shared<Submap>(*submap);
  completed->occupancy = Observation({&scan, 1}, {}).occupancy();
  return completed;
}

}  // namespace surefoot::map
