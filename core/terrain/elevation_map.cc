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

// A top that so many scans have missed gives way to a lower surface.
constexpr uint32_t kScansToOutlast = 5;

// A ray shows that something has gone if it passes this far below its top.
constexpr float kClearanceM = 0.08F;

// Points are left out that are higher above the body than the first, and those that are higher
// above the LiDAR than the second if rays pass under them: the robot fits under those.
constexpr double kHighestM = 1;
constexpr float kHeadroomM = 0.2F;

// A scan aligns the map if it meets so many level cells, each within this height.
constexpr size_t kCellsToAlign = 30;
constexpr float kMostMissM = 0.25F;
// Without such a scan for this long, the feet do. Each sample of them takes out this share.
constexpr Stamp kUnaligned = std::chrono::milliseconds(500);
constexpr double kFeetGain = 0.5;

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

void ElevationMap::MoveTo(const Vector3& body) {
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

void ElevationMap::AddScan(Stamp stamp, const Vector3& lidar,
                           std::span<const lidar::Point> points) {
  ++scans_;
  bound_.Build(points, reach_m_);
  FindHits(lidar, points);
  AlignWithHits(stamp);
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

// `odom` drifts in height, so new points would meet old ones in a step. Instead the whole map is
// raised by the median of what the scan differs from it, with one vote for each level cell.
void ElevationMap::AlignWithHits(Stamp stamp) {
  misses_.clear();
  for (const auto& [cell, seen] : hits_) {
    const float miss_m = seen.height_m - cell->top.height_m;
    if (std::exchange(cell->voted, scans_) != scans_ && cell->upright == 0 &&
        std::abs(miss_m) < kMostMissM)
      misses_.push_back(miss_m);
  }
  if (misses_.size() < kCellsToAlign) return;
  const auto median = misses_.begin() + std::ssize(misses_) / 2;
  std::ranges::nth_element(misses_, median);
  rise_m_ += *median;
  for (Hit& hit : hits_) hit.seen.height_m -= *median;
  aligned_at_ = stamp;
}

void ElevationMap::ClearWhatRaysPassed(const Vector3& lidar) {
  const Index corner = CornerOfSquare();
  const auto lidar_m = static_cast<float>(lidar.z() - rise_m_);
  for (int i = 0; i < square_cells_ * square_cells_; ++i) {
    const Index index = corner + Index(i % square_cells_, i / square_cells_);
    Cell& cell = cells_[PlaceOf(index)];
    if (!cell.top.known() || !Holds(cell, index)) continue;
    const Eigen::Vector2f spot =
        ((index.cast<double>().array() + 0.5).matrix() * resolution_m_ - lidar.head<2>())
            .cast<float>();
    if (cell.top.height_m - lidar_m > bound_.At(spot.x(), spot.y()) + kClearanceM)
      cell.top = std::exchange(cell.under, {});
  }
}

// The highest surface of a cell is the one that a foot would meet.
void ElevationMap::Measure(Cell& cell, const Surface& seen) const {
  cell.top.variance = VarianceNow(cell);
  cell.way_m = static_cast<float>(way_m_);
  if (!cell.top.known()) {
    cell.top = seen;
  } else if (cell.top.Fits(seen)) {
    cell.top.Fuse(seen);
  } else if (seen.height_m > cell.top.height_m) {
    // A lower part of the same thing, from this very scan, is not what it stands on.
    if (!cell.under.known() && cell.scan != scans_ && cell.upright == 0) cell.under = cell.top;
    cell.top = seen;
    cell.upright = 1;
  } else if (scans_ - cell.scan > kScansToOutlast) {
    cell.top = seen;
    if (!(cell.under.height_m < seen.height_m) || cell.under.Fits(seen)) cell.under = {};
    cell.upright = cell.under.known() ? 1 : 0;
  } else {
    cell.upright = 1;
    return;
  }
  cell.scan = scans_;
}

void ElevationMap::AddFeet(Stamp stamp, std::span<const Vector3> footholds) {
  const auto seen_at = [&](const Vector3& foothold) -> Surface {
    return {static_cast<float>(foothold.z() - rise_m_), kFootStdM * kFootStdM};
  };
  misses_.clear();
  for (const Vector3& foothold : footholds) {
    if (const Cell& cell = Claim(IndexOf(foothold)); cell.top.known())
      misses_.push_back(seen_at(foothold).height_m - cell.top.height_m);
  }
  // One foot may be on a step that is not in the map. What all of them have in common is drift.
  if (misses_.size() > 1 && stamp > aligned_at_ + kUnaligned) {
    const auto [lowest, highest] = std::ranges::minmax(misses_);
    rise_m_ += kFeetGain * std::clamp(0.F, lowest, highest);
  }
  for (const Vector3& foothold : footholds) {
    Cell& cell = Claim(IndexOf(foothold));
    // Whatever was seen there, this is what carries the robot.
    if (!cell.top.Fits(seen_at(foothold))) cell.top = cell.under = {};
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
    const Index index = corner + Index(i % square_cells_, i / square_cells_);
    const Cell& cell = cells_[PlaceOf(index)];
    if (!cell.top.known() || !Holds(cell, index)) continue;
    terrain.heights[i] = static_cast<float>(cell.top.height_m + rise_m_);
    terrain.deviations[i] = std::sqrt(VarianceNow(cell));
  }
  return terrain;
}

void ElevationMap::Serialize(base::Archive archive) {
  archive.CarryBytes(cells_);
  archive.Transient(body_, way_m_, way_at_, rise_m_, scans_, aligned_at_);
}

}  // namespace surefoot::terrain
