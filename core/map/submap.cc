#include "core/map/submap.h"

#include <algorithm>

#include "core/lidar/downsample.h"
#include "core/lidar/voxel.h"

namespace surefoot::map {
namespace {

constexpr size_t kGatheredPoints = 30'000;
constexpr float kFarSquares = 3;
constexpr float kFarthestPointM = 160;  // That 16 bits hold.

// At six bytes each, they and the walls stay under 20 MB a kilometre.
constexpr double kPointsPerM = 2400;
constexpr size_t kMostWalls = 1200;

// A column is a wall if two of its points are further apart in height than a kerb is high, and
// nearer than a floor is to a ceiling. Beams spread with range.
constexpr float kLowestM = -2;
constexpr float kHighestM = 3;
constexpr float kLayerM = 0.1F;
constexpr int kLeastLayers = 3;
constexpr float kMostGapM = 0.6F;
constexpr float kBeamSpread = 0.04F;

// Someone who walks by is in one column for less than this share of the time.
constexpr float kLasting = 0.5;

float Range(const ScanPoint& point) { return std::sqrt(point.x * point.x + point.y * point.y); }

// Times run from 0 to 1.
std::vector<ScanPoint> Gather(std::span<const RegisteredScan> scans,
                              const Pose& track_from_submap) {
  size_t total = 0;
  for (const RegisteredScan& scan : scans) total += scan.points->size();
  const size_t stride = 1 + total / kGatheredPoints;
  // Points that are much further than most are rare, and all are kept.
  float far2 = 0;
  for (const lidar::Point& seen : *scans.back().points) far2 += seen.squaredNorm();
  far2 *= kFarSquares / static_cast<float>(scans.back().points->size() + 1);
  std::vector<ScanPoint> gathered;
  gathered.reserve(total / stride + scans.size());
  for (const RegisteredScan& scan : scans) {
    const Pose pose = track_from_submap.Inverse() * scan.track_from_body;
    const Eigen::Matrix3f rotation = pose.rotation.cast<float>();
    const lidar::Point position = pose.position.cast<float>();
    const float time = static_cast<float>(&scan - scans.data()) /
                       std::max(1.F, static_cast<float>(scans.size() - 1));
    Subsampler subsampler(stride, gathered.size());
    for (const lidar::Point& seen : *scan.points) {
      if (!subsampler.Keeps() && seen.squaredNorm() < far2) continue;
      const lidar::Point point = rotation * seen + position;
      if (point.squaredNorm() < kFarthestPointM * kFarthestPointM)
        gathered.push_back({point.x(), point.y(), point.z(), time});
    }
  }
  return gathered;
}

float ReachOf(std::span<const ScanPoint> points) {
  std::vector<float> ranges;
  for (const ScanPoint& point : points) ranges.push_back(Range(point));
  const auto most = ranges.begin() + std::ssize(ranges) * 9 / 10;
  std::ranges::nth_element(ranges, most);
  return std::clamp(*most, Submap::kLeastReachM, Submap::kMostReachM);
}

struct Column {
  bool IsWall(bool over_time) const {
    if (over_time && last - first < kLasting) return false;
    const auto widest = static_cast<int>((kMostGapM + kBeamSpread * sum.norm() / count) / kLayerM);
    for (int gap = kLeastLayers; gap <= widest; ++gap) {
      if ((layers & layers >> gap) != 0) return true;
    }
    return false;
  }

  float first = 0;
  float last = 0;
  float count = 0;
  Eigen::Vector2f sum = Eigen::Vector2f::Zero();
  uint64_t layers = 0;
};

void FindWalls(std::span<const ScanPoint> points, Submap& submap) {
  lidar::CellIndex index;
  index.reserve(points.size() / 2);
  std::vector<Column> columns;
  const float per_meter = 1 / submap.grain();
  for (const ScanPoint& point : points) {
    if (point.z < kLowestM || point.z > kHighestM || Range(point) > submap.wall_range()) continue;
    const auto [entry, fresh] =
        index.try_emplace(lidar::KeyOf(lidar::CellOf({point.x, point.y, 0}, per_meter)),
                          static_cast<uint32_t>(columns.size()));
    if (fresh) columns.push_back({.first = point.time});
    Column& column = columns[entry->second];
    column.last = point.time;
    ++column.count;
    column.sum += Eigen::Vector2f(point.x, point.y);
    column.layers |= uint64_t{1} << static_cast<int>((point.z - kLowestM) / kLayerM);
  }
  const bool over_time = points.back().time > 0;
  std::erase_if(columns, [&](const Column& column) { return !column.IsWall(over_time); });
  for (const Column& column : lidar::Evenly(columns, kMostWalls)) {
    submap.walls.push_back(
        {Units(column.sum.x() / column.count), Units(column.sum.y() / column.count)});
  }
}

}  // namespace

lidar::Point RegisteredScan::ViewpointOf(size_t point) const {
  const auto after = std::ranges::upper_bound(viewpoints, point, {}, &Viewpoint::first);
  return after == viewpoints.begin() ? lidar::Point::Zero() : std::prev(after)->position;
}

void RegisteredScan::Serialize(base::Archive archive) {
  archive.Lasting("viewpoints", viewpoints);
  archive.Lasting("standing_m", standing_m);
  archive.Lasting("track_from_body", track_from_body);
  lidar::Points own = points != nullptr ? *points : lidar::Points();
  archive["points"].CarryBytes(own);
  if (archive.reading()) points = std::make_shared<const lidar::Points>(std::move(own));
}

Submap Submap::From(std::span<const RegisteredScan> scans, const Pose& track_from_submap) {
  Submap submap;
  const std::vector<ScanPoint> gathered = Gather(scans, track_from_submap);
  if (gathered.empty()) return submap;
  lidar::Downsampler downsampler;
  std::vector<ScanPoint> thinned;
  downsampler.Centroids(gathered, std::clamp(lidar::MedianRange(gathered) / 20, 0.2F, 0.6F),
                        thinned);
  submap.reach_m = ReachOf(thinned);
  FindWalls(gathered, submap);

  thinned = lidar::Evenly(thinned, static_cast<size_t>(kPointsPerM * submap.spacing()));
  submap.points.reserve(thinned.size());
  for (const ScanPoint& point : thinned)
    submap.points.push_back({Units(point.x), Units(point.y), Units(point.z)});
  submap.id = submap.PointsChecksum();
  return submap;
}

lidar::Points Submap::Cloud() const {
  lidar::Points cloud;
  cloud.reserve(points.size());
  for (const std::array<int16_t, 3>& point : points) cloud.push_back(PointOf(point));
  return cloud;
}

Spots Submap::Walls(const Pose& frame_from_submap) const {
  const Eigen::Matrix2f turn =
      kUnitM * frame_from_submap.rotation.topLeftCorner<2, 2>().cast<float>();
  const Eigen::Vector2f shift = frame_from_submap.position.head<2>().cast<float>();
  Spots spots;
  spots.reserve(walls.size());
  for (const auto& [x, y] : walls) spots.emplace_back(turn * Eigen::Vector2f(x, y) + shift);
  return spots;
}

bool Submap::IsNarrow() const {
  // The length of the mean direction of a half circle is 2 / π.
  constexpr float kOfAHalfCircle = 0.64F;
  Eigen::Vector2f sum = Eigen::Vector2f::Zero();
  for (const auto& [x, y] : walls) sum += Eigen::Vector2f(x, y).normalized();
  return sum.norm() > kOfAHalfCircle * static_cast<float>(walls.size());
}

double Submap::spacing() const { return std::clamp(reach_m / 8., 2., 6.); }
// The far end of a corridor has few points, and is all that shows where along it one is.
float Submap::wall_range() const { return std::max(1.5F * reach_m, 25.F); }
float Submap::grain() const { return std::clamp(reach_m / 120, 0.1F, 0.3F); }

}  // namespace surefoot::map
