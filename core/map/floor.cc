#include "core/map/floor.h"

#include <deque>
#include <numbers>

namespace surefoot::map {
namespace {

// From one cell of floor to the next, the height may change by kRoughnessM + kSlope · distance.
constexpr float kRoughnessM = 0.03F;
constexpr float kSlope = 0.35F;
// Over a longer gap, that would let a box of 15 cm pass for floor.
constexpr float kJoinedGapM = 0.25F;
// No ramp begins this near behind the side of something. What is raised there is its top.
constexpr float kWidestBoxM = 1.5F;

// A humanoid passes under what is higher. Where the floor is uncertain, less is taken to be in the
// way, so that no ceiling is.
constexpr float kHeadroomM = 1.8F;
constexpr float kLeastHeadroomM = 1;

// The seeds are so many flat cells nearest to the robot, at the height of its feet. Without legs,
// the floor's height is a low quantile of theirs, since some may be the tops of tables.
constexpr size_t kSeedCells = 200;
constexpr double kSeedQuantile = 0.3;
constexpr float kSeedBandM = 0.05F;
constexpr float kFootRadiusM = 0.04F;
constexpr float kUsualSensorHeightM = 0.5F;

bool IsFlat(const FloorCell& cell) { return std::isfinite(cell.lowest_m) && !cell.upright; }

std::vector<FloorCell> ColumnsOf(const PlanGrid& grid, std::span<const lidar::Point> points) {
  std::vector<FloorCell> cells(grid.size());
  for (const lidar::Point& point : points) {
    if (const int index = grid.IndexOf(point.x(), point.y()); index >= 0)
      cells[index].lowest_m = std::min(cells[index].lowest_m, point.z());
  }
  for (const lidar::Point& point : points) {
    const int index = grid.IndexOf(point.x(), point.y());
    if (index < 0) continue;
    const float rise_m = point.z() - cells[index].lowest_m;
    cells[index].upright |= rise_m > kLeastObstacleM && rise_m < kLeastHeadroomM;
  }
  return cells;
}

// Thinning blurs the edge of a low box into cells of which each is flat, and which together would
// make a stair for the floor. They lie between a lower and a higher neighbour, closer than on a
// ramp.
void MarkBlurredEdges(const PlanGrid& grid, std::vector<FloorCell>& cells) {
  constexpr float kLeastEdgeM = 0.11F;
  constexpr float kMostEdgeM = 0.4F;
  std::vector<int> edges;
  for (int index = 0; index < grid.size(); ++index) {
    if (!IsFlat(cells[index])) continue;
    float low_m = cells[index].lowest_m;
    float high_m = low_m;
    for (const int offset : grid.Block()) {
      const float other_m = cells[index + offset].lowest_m;
      if (std::abs(other_m - cells[index].lowest_m) > kMostEdgeM) continue;
      low_m = std::min(low_m, other_m);
      high_m = std::max(high_m, other_m);
    }
    if (high_m - low_m > kLeastEdgeM && cells[index].lowest_m > low_m + kRoughnessM)
      edges.push_back(index);
  }
  for (const int index : edges) cells[index].upright = true;
}

// The flat cells nearest to the robot, of those between two heights.
std::vector<int> NearestFlat(const PlanGrid& grid, const std::vector<FloorCell>& cells, float low_m,
                             float high_m) {
  std::vector<int> flat;
  for (int index = 0; index < grid.size(); ++index) {
    if (IsFlat(cells[index]) && cells[index].lowest_m > low_m && cells[index].lowest_m < high_m)
      flat.push_back(index);
  }
  const auto nearest = flat.begin() + static_cast<ptrdiff_t>(std::min(flat.size(), kSeedCells));
  std::ranges::partial_sort(flat, nearest, {}, [&](int index) {
    return std::pair(grid.CenterOf(index).squaredNorm(), index);
  });
  flat.erase(nearest, flat.end());
  return flat;
}

std::vector<int> SeedsOf(const PlanGrid& grid, const std::vector<FloorCell>& cells,
                         float sensor_height_m, std::optional<float> feet_height_m) {
  if (feet_height_m) {
    std::vector<int> seeds = NearestFlat(grid, cells, *feet_height_m - kFootRadiusM - kSeedBandM,
                                         *feet_height_m + kSeedBandM);
    if (seeds.size() >= kSeedCells / 4) return seeds;
  }
  std::vector<int> seeds = NearestFlat(grid, cells, -HUGE_VALF, sensor_height_m - kLeastObstacleM);
  if (seeds.empty()) return seeds;
  std::ranges::stable_sort(seeds, {}, [&](int index) { return cells[index].lowest_m; });
  const float floor_m =
      cells[seeds[static_cast<size_t>(kSeedQuantile * static_cast<double>(seeds.size()))]].lowest_m;
  std::erase_if(seeds,
                [&](int index) { return std::abs(cells[index].lowest_m - floor_m) >= kSeedBandM; });
  return seeds;
}

// What a cell says of the floor under its neighbour `to`, if that is no floor itself.
FloorCell Extrapolated(const FloorCell& from, float step_m, FloorCell to) {
  to.height_m = from.height_m;
  to.gap_m = from.gap_m + step_m;
  to.joined = from.joined;
  const bool from_is_obstacle = from.gap_m > 0 && std::isfinite(from.lowest_m);
  to.hidden_m = from_is_obstacle || from.hidden_m > 0 ? from.hidden_m + step_m : 0;
  // The foot of something that stands shows the floor's height, so the way up to it hides no rise.
  const bool shows_foot = from.upright && from.hidden_m == 0 &&
                          from.lowest_m < from.height_m + kRoughnessM + from.most_rise_m();
  if (shows_foot) {
    to.height_m = std::max(from.height_m, from.lowest_m - kRoughnessM);
    to.hidden_m = to.gap_m;
  }
  return to;
}

// Whether a cell's own points lie where that floor could be.
bool ContinuesFloor(const FloorCell& cell) {
  const float rise_m = cell.lowest_m - cell.height_m;
  return IsFlat(cell) && rise_m <= kRoughnessM + cell.most_rise_m() &&
         -rise_m <= kRoughnessM + cell.most_fall_m();
}

// Carries the floor from one cell to its neighbour. Returns whether that has learnt anything.
bool Spread(const FloorCell& from, float step_m, float sensor_height_m, FloorCell& to) {
  const FloorCell offered = Extrapolated(from, step_m, to);
  const bool joined = from.joined && offered.gap_m <= kJoinedGapM;
  // Across a wider gap only the nearest floor has a say, and what is higher than the LiDAR is more
  // likely the underside of something.
  const bool may_leap =
      offered.gap_m < to.gap_m + PlanGrid::kCellM && to.lowest_m < sensor_height_m;
  if (ContinuesFloor(offered) && (joined || may_leap)) {
    if (to.gap_m == 0 && (to.joined || !joined)) return false;
    // Roughness must not add up from cell to cell, or the floor would creep up a blurred edge.
    to = {.lowest_m = to.lowest_m,
          .height_m = std::min(to.lowest_m, offered.height_m + offered.most_rise_m()),
          .gap_m = 0,
          .joined = joined};
    return true;
  }
  if (offered.gap_m > to.gap_m - PlanGrid::kCellM / 2) return false;
  to = offered;
  return true;
}

}  // namespace

float FloorCell::most_rise_m() const { return kSlope * (gap_m - std::min(hidden_m, kWidestBoxM)); }
float FloorCell::most_fall_m() const { return kSlope * gap_m; }

bool FloorCell::Blocks(float point_height_m) const {
  const float rise_m = point_height_m - height_m;
  if (rise_m > std::max(kHeadroomM - most_fall_m(), kLeastHeadroomM)) return false;
  return rise_m > std::max(kLeastObstacleM, 2 * kRoughnessM + most_rise_m()) ||
         (upright && rise_m > 0 && point_height_m > lowest_m + kLeastObstacleM);
}

std::vector<FloorCell> FindFloor(const PlanGrid& grid, std::span<const lidar::Point> points,
                                 float sensor_height_m, std::optional<float> feet_height_m) {
  std::vector<FloorCell> cells = ColumnsOf(grid, points);
  MarkBlurredEdges(grid, cells);
  std::deque<int> open;
  for (const int seed : SeedsOf(grid, cells, sensor_height_m, feet_height_m)) {
    cells[seed].height_m = cells[seed].lowest_m;
    cells[seed].gap_m = 0;
    cells[seed].joined = true;
    open.push_back(seed);
  }
  if (open.empty()) {
    open.push_back(grid.IndexOf(0, 0));
    cells[open.back()].height_m = feet_height_m.value_or(sensor_height_m - kUsualSensorHeightM);
    cells[open.back()].gap_m = kJoinedGapM;
  }
  const std::array<int, 9> block = grid.Block();
  while (!open.empty()) {
    const int index = open.front();
    open.pop_front();
    if (!grid.IsInside(index)) continue;
    for (size_t i = 1; i < block.size(); ++i) {
      const float step_m = PlanGrid::kCellM * (i <= 4 ? 1 : std::numbers::sqrt2_v<float>);
      FloorCell& next = cells[index + block[i]];
      if (!Spread(cells[index], step_m, sensor_height_m, next)) continue;
      // Floor goes first, so that a ramp is climbed from its foot before it is met from its side.
      if (next.gap_m == 0) {
        open.push_front(index + block[i]);
      } else {
        open.push_back(index + block[i]);
      }
    }
  }
  return cells;
}

}  // namespace surefoot::map
