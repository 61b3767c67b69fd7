#include "core/map/surroundings.h"

#include <algorithm>

#include "core/lidar/align.h"
#include "core/map/correlation_grid.h"

namespace surefoot::map {
namespace {

// Neighbours are found over the links, so that two passes which no loop has joined are not mixed.
constexpr double kNeighbourSpacings = 10;
constexpr size_t kMostMembers = 7;

// With fewer, a share means little.
constexpr size_t kFewestWalls = 30;

// Furniture is moved, and people stand about. But walls alone do not make two rooms the same.
constexpr double kConvincingAgreement = 0.55;
constexpr double kConvincingConflict = 0.2;
constexpr double kPlausibleAgreement = 0.3;
constexpr double kPlausibleConflict = 0.35;

// Both are level to about this.
constexpr double kTiltStd = 0.02;

// In grains: spots this near are of one wall, and a spot is on that, or clearly beside it.
constexpr float kJoinedGrains = 2.5F;
constexpr float kSameGrains = 0.35F;
constexpr float kOtherGrains = 0.8F;

// From a spot to the line between the two that flank it, so that it does not matter how densely the
// wall was seen. Nothing if no two do. `walls` are in order of x.
std::optional<float> GapTo(const Spots& walls, const Eigen::Vector2f& spot, float reach_m) {
  Spots near;
  for (auto wall = std::ranges::lower_bound(walls, spot.x() - reach_m, {},
                                            [](const Eigen::Vector2f& each) { return each.x(); });
       wall != walls.end() && wall->x() <= spot.x() + reach_m; ++wall) {
    if ((*wall - spot).norm() <= reach_m) near.emplace_back(*wall - spot);
  }
  if (near.empty()) return std::nullopt;
  const Eigen::Vector2f first = *std::ranges::min_element(
      near, {}, [](const Eigen::Vector2f& each) { return each.squaredNorm(); });
  std::optional<float> gap;
  for (const Eigen::Vector2f& second : near) {
    const Eigen::Vector2f along = second - first;
    if (along.isZero(0)) continue;
    const float share = std::clamp(-first.dot(along) / along.squaredNorm(), 0.F, 1.F);
    gap = std::min(gap.value_or(reach_m), (first + share * along).norm());
  }
  return gap;
}

}  // namespace

bool Fit::convincing() const {
  return agreeing >= kConvincingAgreement && conflicting <= kConvincingConflict * agreeing;
}
bool Fit::plausible() const {
  return agreeing >= kPlausibleAgreement && conflicting <= kPlausibleConflict * agreeing;
}
bool Fit::contradicted() const {
  return conflicting > kPlausibleConflict * std::max(agreeing, kConvincingAgreement);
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
  near.resize(std::min(near.size(), kMostMembers));
  for (const auto& [way, k] : near) {
    const Keyframe& each = map.keyframes[k];
    members_.push_back(
        {each.submap, map_from_middle_.Inverse() * each.pose, Horizon(*each.submap)});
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
  if (submap.walls.size() >= kFewestWalls) Compare(submap, pose, fit);
  return fit;
}

bool Surroundings::SawThrough(const Vector3& point) const {
  return std::ranges::any_of(members_, [&](const Member& member) {
    return member.horizon.SawThrough((member.pose.Inverse() * point).head<2>().cast<float>());
  });
}

void Surroundings::AddDetails(const Submap& submap, Fit& fit) const {
  Spots mapped;
  for (const Member& member : members_)
    std::ranges::copy(member.submap->Walls(member.pose), std::back_inserter(mapped));
  std::ranges::sort(mapped, {}, [](const Eigen::Vector2f& spot) { return spot.x(); });
  const float grain = std::max(submap.grain(), members_.front().submap->grain());
  for (const Eigen::Vector2f& wall : submap.Walls(map_from_middle_.Inverse() * fit.pose)) {
    const std::optional<float> gap = GapTo(mapped, wall, kJoinedGrains * grain);
    const bool other = gap ? *gap > kOtherGrains * grain : SawThrough({wall.x(), wall.y(), 0});
    fit.details.push_back(other                               ? Fit::Detail::kOther
                          : gap && *gap < kSameGrains * grain ? Fit::Detail::kSame
                                                              : Fit::Detail::kUnknown);
  }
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
}

}  // namespace surefoot::map
