// How a Mapper finds the robot on ground that it has already.
#include "core/lie/so3.h"
#include "core/map/mapper.h"

namespace surefoot::map {
namespace {

// The most that odometry is believed to drift, beyond a start, as a share of the way. Identical
// places are told apart by nothing else.
constexpr double kLeastDriftM = 0.4;
constexpr double kDriftShare = 0.02;
constexpr double kHeightShare = 0.007;
constexpr double kLeastHeading = 3 * kRadiansPerDegree;
constexpr double kHeadingPerM = 0.04 * kRadiansPerDegree;
// Indoors the next floor may look the same, however long the way.
constexpr double kIndoorReachM = 25;
constexpr double kHalfStoreyM = 1.2;

// Within so small a region no place repeats, so the robot need not be searched for.
constexpr double kUnmistakableM = 1;
constexpr int kProposalsForALoop = 2;

Region RegionAfter(double way_m, const Pose& expected, const Submap& submap) {
  return {expected, kLeastDriftM + kDriftShare * way_m,
          std::min(kLeastDriftM + kHeightShare * way_m,
                   submap.reach_m < kIndoorReachM ? kHalfStoreyM : Region::kAny),
          kLeastHeading + kHeadingPerM * way_m};
}

}  // namespace

// With a keyframe that is near over the links, and is not just the one that the robot has come
// from.
std::optional<Fit> Mapper::RegisterNearby(const PlaceMap& map, const Submap& submap,
                                          const Pose& expected,
                                          const std::vector<double>& ways) const {
  for (const uint32_t k :
       map.Around(expected.position, map.keyframes[anchor_].part, kSeenFrom * spacing_)) {
    const Region region = RegionAfter(std::min(ways[k], Region::kAny) + loose_m_, expected, submap);
    const bool is_under =
        (map.keyframes[k].pose.position - expected.position).norm() < kCovers * spacing_;
    if (region.radius_m > kUnmistakableM || !(is_under || ways[k] + loose_m_ >= kLinked * spacing_))
      continue;
    const Fit fit =
        Surroundings(map, k).Register(submap, expected, kLeastDriftM / 2, kRegisteredPoints);
    return region.Holds(fit.pose) ? std::optional(fit) : std::nullopt;
  }
  return std::nullopt;
}

// Among the keyframes that are far over the links, or in another part.
std::optional<Fit> Mapper::FindLoop(const PlaceMap& map, const Submap& submap, const Pose& expected,
                                    const std::vector<double>& ways) {
  const int proposals = std::exchange(proposals_, 0);
  const auto region_of = [&](uint32_t k) {
    return RegionAfter(std::min(ways[k], Region::kAny) + loose_m_, expected, submap);
  };
  // Until it has first been found in a given map, that is the localizer's to search.
  const auto is_far = [&](uint32_t k) {
    return region_of(k).radius_m > kUnmistakableM && (joined_once_ || k >= held_);
  };
  std::optional<Region> region;
  for (uint32_t k = 0; k < map.keyframes.size(); ++k) {
    const Region own = region_of(k);
    if (is_far(k) &&
        own.Holds({expected.rotation, map.keyframes[k].pose.position}, kSeenFrom * spacing_) &&
        (!region || own.radius_m < region->radius_m))
      region = own;
  }
  if (!region) return std::nullopt;

  const std::vector<Fit> fits = Recognize(map, submap, *region, is_far);
  if (!IsCertain(fits, *region) || !region_of(fits[0].keyframe).Holds(fits[0].pose))
    return std::nullopt;
  // If the scene repeats nearby, the robot may be in a copy that the map does not have yet.
  if (!Coincide(fits[0].pose, expected)) {
    const double around_m = 2 * region->radius_m + 2 * submap.reach_m;
    for (const Fit& other :
         Recognize(map, submap, {expected, around_m, 6 * kHalfStoreyM, 2 * region->heading})) {
      if (!Coincide(other.pose, expected) && !Coincide(other.pose, fits[0].pose) &&
          Rivals(other, fits[0]))
        return std::nullopt;
    }
  }
  proposals_ = proposals > 0 && Coincide(proposed_ * expected, fits[0].pose) ? proposals + 1 : 1;
  proposed_ = lie::Onto(fits[0].pose, expected);
  if (proposals_ < kProposalsForALoop && !Coincide(fits[0].pose, expected)) return std::nullopt;
  return fits[0];
}

}  // namespace surefoot::map
