#include "core/map/surroundings.h"

#include <algorithm>

#include "core/lidar/align.h"
#include "core/map/correlation_grid.h"

namespace surefoot::map {
namespace {

// Neighbours are found over the links, so that two passes which no loop has joined are not mixed.
constexpr double kNeighbourSpacings = 10;
constexpr size_t kMostMembers = 7;
constexpr size_t kMostNarrowMembers = 14;

// Furniture is moved, people stand about, and a narrow LiDAR has mapped only some of the walls.

constexpr double kConvincingConflict = 0.2;
constexpr double kPlausibleAgreement = 0.3;
// Both are level to about this.
constexpr double kTiltStd = 0.02;

}  // namespace

bool Fit::convincing() const {
  return plausible() && conflicting <= kConvincingConflict * agreeing;
}
bool Fit::plausible() const { return agreeing >= kPlausibleAgreement && !contradicted(); }

bool Fit::contradicted() const {
  return conflicting > std::max(agreeing, kPlausibleAgreement) || landmarks.contradict();
}

Surroundings::Horizon::Horizon(const Submap& submap) {
  std::array<float, kSectors> nearest{};
  for (const Eigen::Vector2f& wall : submap.Walls()) {
    float& range = nearest[SectorOf(wall)];
    if (range == 0 || wall.norm() < range) range = wall.norm();
  }
  for (int i = 0; i < kSectors; ++i) {
    // A sector without a wall may just be beyond the LiDAR's view, so it shows nothing.
    float clear = nearest[i];
    for (const int beside : {i + 1, i + kSectors - 1}) {
      if (nearest[beside % kSectors] > 0) clear = std::min(clear, nearest[beside % kSectors]);
    }
    clear_m_[i] = clear - 2 * submap.grain();
  }
}

int Surroundings::Horizon::SectorOf(const Eigen::Vector2f& spot) {
  const float turns = std::atan2(spot.y(), spot.x()) / (2 * std::numbers::pi_v<float>)+1;
  return static_cast<int>(turns * kSectors) % kSectors;
}

bool Surroundings::Horizon::SawThrough(const Eigen::Vector2f& spot) const {
  return spot.allFinite() && spot.norm() < clear_m_[SectorOf(spot)];
}

Surroundings::Surroundings(const PlaceMap& map, uint32_t keyframe)
    : keyframe_(keyframe), map_from_middle_(map.keyframes[keyframe].pose) {
  const double most_m = kNeighbourSpacings * map.keyframes[keyframe].submap->spacing();
  const std::vector<double> ways = map.WaysFrom(keyframe, most_m);
  std::vector<std::pair<double, uint32_t>> near;
  for (uint32_t k = 0; k < ways.size(); ++k) {
    const double distance = (map.keyframes[k].pose.position - map_from_middle_.position).norm();
    if (ways[k] <= most_m && distance <= most_m) near.emplace_back(ways[k], k);
  }
  std::ranges::sort(near);
  near.resize(std::min(
      near.size(), map.keyframes[keyframe].submap->IsNarrow() ? kMostNarrowMembers : kMostMembers));
  for (const auto& [way, k] : near) {
    const Keyframe& each = map.keyframes[k];
    members_.push_back({each.submap, map_from_middle_.Inverse() * each.pose, Horizon(*each.submap),
                        Landmarks(each.submap->Walls(), each.submap->grain())});
    landmarks_.Add(members_.back().landmarks, members_.back().pose);
    planes_.Insert(each.submap->Cloud(), members_.back().pose);
  }
}

Fit Surroundings::Register(const Submap& submap, const Pose& seed, double uncertainty_m,
                           size_t points) {
  const lidar::Points sample = lidar::Evenly(submap.Cloud(), points);
  Pose pose = map_from_middle_.Inverse() * seed;
  Vector6 hold;
  hold << Vector3::Constant(1 / Square(kTiltStd)), Vector3::Constant(1 / Square(uncertainty_m));
  lidar::Matches matches;
  lidar::Align(sample, hold, uncertainty_m, planes_, pose, matches);
  Fit fit = {keyframe_, map_from_middle_ * pose,
             lidar::FindConstraints(matches, lidar::kFinalScaleM)};
  if (submap.walls.size() >= Submap::kFewestWalls) Compare(submap, pose, fit);
  return fit;
}

bool Surroundings::SawThrough(const Vector3& point) const {
  return std::ranges::any_of(members_, [&](const Member& member) {
    return member.horizon.SawThrough((member.pose.Inverse() * point).head<2>().cast<float>());
  });
}

void Surroundings::Compare(const Submap& submap, const Pose& pose, Fit& fit) const {
  const Spots walls = submap.Walls();
  const float grain = std::max(submap.grain(), members_.front().submap->grain());
  CorrelationGrid own(grain, submap.wall_range());
  CorrelationGrid mapped = own;
  own.Draw(walls);
  for (const Member& member : members_)
    mapped.Draw(member.submap->Walls(pose.Inverse() * member.pose));

  double agreeing = 0;
  double added = 0;
  for (const Eigen::Vector2f& wall : walls) {
    if (mapped.Has(wall)) {
      ++agreeing;
    } else if (SawThrough(pose * Vector3(wall.x(), wall.y(), 0))) {
      ++added;
    }
  }
  const Horizon horizon(submap);
  const Spots expected = members_.front().submap->Walls(pose.Inverse());
  const auto missing = std::ranges::count_if(expected, [&](const Eigen::Vector2f& wall) {
    return !own.Has(wall) && horizon.SawThrough(wall);
  });
  fit.agreeing = agreeing / static_cast<double>(walls.size());
  fit.conflicting =
      added / static_cast<double>(walls.size()) +
      static_cast<double>(missing) / static_cast<double>(std::max(expected.size(), walls.size()));
  fit.landmarks = FindLandmarks(submap, pose, horizon);
}

LandmarkMatches Surroundings::FindLandmarks(const Submap& submap, const Pose& pose,
                                            const Horizon& horizon) const {
  const Landmarks own(submap.Walls(), submap.grain());
  LandmarkMatches matches = own.FindIn(landmarks_, pose, [&](const Eigen::Vector2f& spot) {
    return SawThrough({spot.x(), spot.y(), 0});
  });
  matches.Move(pose.Inverse());
  const LandmarkMatches of_map = members_.front().landmarks.FindIn(
      own, pose.Inverse(), [&](const Eigen::Vector2f& spot) { return horizon.SawThrough(spot); });
  matches.missing.insert(matches.missing.end(), of_map.missing.begin(), of_map.missing.end());
  return matches;
}

}  // namespace surefoot::map
