#include "core/terrain/elevation_map.h"

#include <bit>
#include <cmath>

namespace surefoot::terrain {
namespace {

// Beyond the square. A level Mid-360 on a quadruped's back first sees the floor 4 m away.
constexpr double kMarginM = 4;

// The variance of a point's height is (range noise * sin(elevation))² + (tilt error * range)², and
// that of the pose's own height.
constexpr float kRangeStdM = 0.02F;
constexpr float kTiltStd = 0.003F;
constexpr float kPoseStdM = 0.005F;
constexpr float kFootStdM = 0.01F;

// Heights that are further apart than so many standard deviations are two surfaces.
constexpr float kGateStds = 3;

// A height that is not measured again grows as uncertain as legs make it, by this for each root of
// a metre walked. After the longest way it is forgotten, since `odom` has drifted sideways too.
constexpr float kWalkStdM = 0.003F;
constexpr float kLongestWayM = 30;
// The way is counted in such steps, so that swaying on the spot adds nothing.
constexpr double kWayStepM = 0.1;

// A top that has not been seen for this long may have gone.
constexpr uint32_t kUnseenMs = 500;
// One that has been seen at moments so far apart does not walk.
constexpr uint32_t kStandsMs = 1500;

// A ray shows that something has gone if it passes this far below its top.
constexpr float kClearanceM = 0.08F;

// Points are left out that are higher above the body than the first, and those that are higher
// above the LiDAR than the second if rays pass under them: the robot fits under those.
constexpr double kHighestM = 1;
constexpr float kHeadroomM = 0.2F;

// A scan aligns the map if it meets so many level cells, each within this height.
constexpr size_t kCellsToAlign = 30;
constexpr float kMostMissM = 0.25F;
// Of the drift of `odom` from one scan to the next.
constexpr float kDriftVariance = 0.004F * 0.004F;
// Each sample of the feet takes out this share of the drift that they show.
constexpr double kFeetGain = 0.5;

// The square may move by this much before the next scan, so rays clear that far beyond it.
constexpr double kClearedBeyondM = 0.3;

// A cell stands out if it is this much higher than one beside it.
constexpr float kStandsOutM = 0.15F;

}  // namespace

bool ElevationMap::Surface::Fits(const Surface& seen) const {
  const float miss_m = seen.height_m - height_m;
  return miss_m * miss_m < kGateStds * kGateStds * (variance + seen.variance);
}

void ElevationMap::Surface::Fuse(const Surface& seen) {
  const float gain = variance / (variance + seen.variance);
  height_m += gain * (seen.height_m - height_m);
  // Points share the error of their pose, so no number of them averages it out.
  variance = std::max((1 - gain) * variance, kPoseStdM * kPoseStdM);
}

ElevationMap::ElevationMap(const TerrainConfig& config)
    : resolution_m_(config.resolution),
      square_cells_(static_cast<int>(std::lround(config.size / config.resolution))),
      store_bits_(static_cast<int>(
          std::bit_width(static_cast<uint32_t>((config.size + 2 * kMarginM) / config.resolution)))),
      reach_m_(static_cast<float>(config.size / 2 + kMarginM)),
      cells_(size_t{1} << (2 * store_bits_)) {}

void ElevationMap::MoveTo(Stamp stamp, const Vector3& body) {
  // A step of the clock counts for no more than a second.
  const Stamp step =
      std::clamp<Stamp>(stamp - std::exchange(moved_at_, stamp), {}, std::chrono::seconds(1));
  now_ms_ += static_cast<uint32_t>(step / std::chrono::milliseconds(1));
  body_ = body;
  if (const double step_m = (body - way_at_).head<2>().norm(); step_m > kWayStepM) {
    way_m_ += std::min<double>(step_m, kLongestWayM);
    way_at_ = body;
  }
}

ElevationMap::Index ElevationMap::IndexOf(const Vector3& position) const {
  constexpr double kFarthest = 1e9;
  return (position.head<2>() / resolution_m_)
      .array()
      .floor()
      .max(-kFarthest)
      .min(kFarthest)
      .cast<int>();
}

ElevationMap::Index ElevationMap::CornerOfSquare() const {
  return IndexOf(body_).array() - square_cells_ / 2;
}

size_t ElevationMap::PlaceOf(const Index& index) const {
  const int mask = (1 << store_bits_) - 1;
  return ((index.y() & mask) << store_bits_) + (index.x() & mask);
}

bool ElevationMap::Holds(const Cell& cell, const Index& index) const {
  return cell.lap_x == static_cast<uint16_t>(index.x() >> store_bits_) &&
         cell.lap_y == static_cast<uint16_t>(index.y() >> store_bits_) &&
         way_m_ - cell.way_m < kLongestWayM;
}

ElevationMap::Cell& ElevationMap::Claim(const Index& index) {
  Cell& cell = cells_[PlaceOf(index)];
  if (!Holds(cell, index)) {
    cell = {.way_m = static_cast<float>(way_m_),
            .lap_x = static_cast<uint16_t>(index.x() >> store_bits_),
            .lap_y = static_cast<uint16_t>(index.y() >> store_bits_)};
  }
  return cell;
}

float ElevationMap::VarianceNow(const Cell& cell) const {
  return cell.top.variance + kWalkStdM * kWalkStdM * (static_cast<float>(way_m_) - cell.way_m);
}

void ElevationMap::AddScan(const Vector3& lidar, std::span<const lidar::Point> points) {
  ++now_ms_;  // So that no two scans have one time.
  bound_.Build(points, reach_m_);
  FindHits(lidar, points);
  AlignWithHits();
  ClearWhatRaysPassed(lidar);
  for (const Hit& hit : hits_) Measure(*hit.cell, hit.seen);
}

void ElevationMap::FindHits(const Vector3& lidar, std::span<const lidar::Point> points) {
  const Index lidar_cell = IndexOf(lidar);
  const Eigen::Vector2f within =
      (lidar.head<2>() / resolution_m_ - lidar_cell.cast<double>()).cast<float>();
  const auto cells_per_m = static_cast<float>(1 / resolution_m_);
  const auto highest_m = static_cast<float>(body_.z() + kHighestM - lidar.z());
  const auto lidar_m = static_cast<float>(lidar.z() - rise_m_);
  hits_.clear();
  for (const lidar::Point& point : points) {
    if (point.z() > highest_m || point.head<2>().squaredNorm() > reach_m_ * reach_m_) continue;
    if (point.z() > kHeadroomM && point.z() > bound_.At(point.x(), point.y()) + kClearanceM)
      continue;
    const float range2 = point.squaredNorm() + 1e-6F;
    const float variance = kRangeStdM * kRangeStdM * point.z() * point.z() / range2 +
                           kTiltStd * kTiltStd * range2 + kPoseStdM * kPoseStdM;
    const Index cells_off = (within + cells_per_m * point.head<2>()).array().floor().cast<int>();
    hits_.push_back({&Claim(lidar_cell + cells_off), {lidar_m + point.z(), variance}});
  }
}

// `odom` drifts in height, so new points would meet old ones in a step. Instead the scan is laid on
// the map, by the median of their difference with one vote for each level cell. The whole map then
// rises by a share of that, which is small if the points are far: there it is mostly the tilt's
// error.
void ElevationMap::AlignWithHits() {
  misses_.clear();
  float variances = 0;
  for (const auto& [cell, seen] : hits_) {
    const float miss_m = seen.height_m - cell->top.height_m;
    if (std::exchange(cell->voted_ms, now_ms_) != now_ms_ && cell->upright == 0 &&
        std::abs(miss_m) < kMostMissM) {
      misses_.push_back(miss_m);
      variances += seen.variance;
    }
  }
  if (misses_.size() < kCellsToAlign) return;
  const auto median = misses_.begin() + std::ssize(misses_) / 2;
  std::ranges::nth_element(misses_, median);
  rise_m_ +=
      *median * kDriftVariance / (kDriftVariance + variances / static_cast<float>(misses_.size()));
  for (Hit& hit : hits_) hit.seen.height_m -= *median;
}

void ElevationMap::ClearWhatRaysPassed(const Vector3& lidar) {
  const auto beyond = static_cast<int>(kClearedBeyondM / resolution_m_);
  const Index corner = CornerOfSquare().array() - beyond;
  const int side = square_cells_ + 2 * beyond;
  const auto lidar_m = static_cast<float>(lidar.z() - rise_m_);
  for (int i = 0; i < side * side; ++i) {
    const Index index = corner + Index(i % side, i / side);
    Cell& cell = cells_[PlaceOf(index)];
    if (!cell.top.known() || !Holds(cell, index)) continue;
    const Eigen::Vector2f spot =
        ((index.cast<double>().array() + 0.5).matrix() * resolution_m_ - lidar.head<2>())
            .cast<float>();
    if (cell.top.height_m - lidar_m > bound_.At(spot.x(), spot.y()) + kClearanceM) {
      cell.top = std::exchange(cell.under, {});
      cell.upright = 0;
    }
  }
}

// The highest surface of a cell is the one that a foot would meet.
void ElevationMap::Measure(Cell& cell, const Surface& seen) const {
  cell.top.variance = VarianceNow(cell);
  cell.way_m = static_cast<float>(way_m_);
  const bool is_lower = seen.height_m < cell.top.height_m;
  if (cell.top.Fits(seen)) {
    cell.top.Fuse(seen);
  } else if (!cell.top.known() || (is_lower && now_ms_ - cell.seen_ms > kUnseenMs &&
                                   (cell.upright == 0 || cell.under.Fits(seen)))) {
    // The first surface here, or one that shows that the top has gone.
    cell.top = seen;
    cell.under = {};
    cell.upright = 0;
    cell.since_ms = now_ms_;
  } else if (cell.upright == 0) {
    // Something has come, unless the lower of the two is only another part of it in this scan.
    if (!is_lower && cell.seen_ms != now_ms_) cell.under = cell.top;
    if (!is_lower) cell.top = seen;
    cell.upright = 1;
    cell.since_ms = now_ms_;
  } else if (!is_lower) {
    cell.top = seen;
  }
  cell.seen_ms = now_ms_;
}

// Against the cells beside it or, if none of those is level ground, against the feet.
bool ElevationMap::StandsOut(const Surface& surface, const Index& index) const {
  const float low_m = surface.height_m - kStandsOutM;
  bool has_ground_beside = false;
  for (int i = 0; i < 9; ++i) {
    const Index beside = index + Index(i % 3 - 1, i / 3 - 1);
    const Cell& cell = cells_[PlaceOf(beside)];
    if (beside == index || !Holds(cell, beside)) continue;
    if (std::fmin(cell.top.height_m, cell.under.height_m) < low_m) return true;
    has_ground_beside |= cell.top.known() && cell.upright == 0;
  }
  return !has_ground_beside && last_foot_.height_m < low_m;
}

// Rays cannot clear what has gone out of the LiDAR's view, as someone who has passed behind the
// robot. So what may be a person is shown only while it is seen, until it has stood for a while.
ElevationMap::Surface ElevationMap::Shown(const Index& index) const {
  const Cell& cell = cells_[PlaceOf(index)];
  if (!cell.top.known() || !Holds(cell, index)) return {};
  const bool is_sure =
      now_ms_ - cell.seen_ms <= kUnseenMs || cell.seen_ms - cell.since_ms >= kStandsMs;
  if (is_sure || (cell.upright == 0 && !StandsOut(cell.top, index)))
    return {cell.top.height_m, VarianceNow(cell)};
  return StandsOut(cell.under, index) ? Surface() : cell.under;
}

void ElevationMap::AddFeet(std::span<const Vector3> footholds) {
  const auto seen_at = [&](const Vector3& foothold) -> Surface {
    return {static_cast<float>(foothold.z() - rise_m_), kFootStdM * kFootStdM};
  };
  misses_.clear();
  for (const Vector3& foothold : footholds) {
    const Cell& cell = Claim(IndexOf(foothold));
    const float miss_m = seen_at(foothold).height_m - cell.top.height_m;
    if (cell.upright == 0 && std::abs(miss_m) < kMostMissM) misses_.push_back(miss_m);
  }
  // One foot may be on a step that is not in the map. What all of them have in common is drift.
  if (misses_.size() > 1) {
    const auto [lowest, highest] = std::ranges::minmax(misses_);
    rise_m_ += kFeetGain * std::clamp(0.F, lowest, highest);
  }
  for (const Vector3& foothold : footholds) {
    Cell& cell = Claim(IndexOf(foothold));
    last_foot_ = seen_at(foothold);
    // Whatever was seen there, this is what carries the robot.
    if (!cell.top.Fits(seen_at(foothold)) || cell.upright != 0) cell.top = {};
    if (!cell.top.known() || VarianceNow(cell) > kFootStdM * kFootStdM)
      Measure(cell, seen_at(foothold));
  }
}

Terrain ElevationMap::Around(Stamp stamp) const {
  const Index corner = CornerOfSquare();
  const int count = square_cells_ * square_cells_;
  const std::vector<float> unknown(count, std::numeric_limits<float>::quiet_NaN());
  Terrain terrain = {.stamp = stamp,
                     .first_center = (corner.cast<double>().array() + 0.5) * resolution_m_,
                     .resolution = resolution_m_,
                     .cells_per_side = square_cells_,
                     .heights = unknown,
                     .deviations = unknown};
  for (int i = 0; i < count; ++i) {
    const Surface surface = Shown(corner + Index(i % square_cells_, i / square_cells_));
    if (!surface.known()) continue;
    terrain.heights[i] = static_cast<float>(surface.height_m + rise_m_);
    terrain.deviations[i] = std::sqrt(surface.variance);
  }
  return terrain;
}

void ElevationMap::Serialize(base::Archive archive) {
  archive.CarryBytes(cells_);
  archive.Transient(body_, way_m_, way_at_, rise_m_, now_ms_, moved_at_, last_foot_.height_m);
}

}  // namespace surefoot::terrain
