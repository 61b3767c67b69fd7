#include "client/maps/merge.h"

#include <set>

#include "core/lie/so3.h"
#include "core/map/pose_graph.h"
#include "core/map/recognition.h"

namespace surefoot::maps {
namespace {

// A placement stands if so many keyframes show it, and more than contradict it.
constexpr size_t kLeastMatches = 2;

// Each map has drifted in its own way, by up to this share of the distance from the first match.
constexpr double kSeedStdM = 0.2;
constexpr double kDriftShare = 0.005;

constexpr double kMatchStdM = 0.02;
constexpr double kMatchRotationStd = 0.003;

struct Match {
  uint32_t keyframe = 0;  // Of the map that is added.
  map::Fit fit;
};

// Registers the keyframes of a part that `first` lays on the map's own ground. Empty if the map
// speaks against that placement.
std::vector<Match> Verify(const Match& first, const PlaceMap& other, const PlaceMap& map) {
  const map::Keyframe& found = other.keyframes[first.keyframe];
  const Pose map_from_other = lie::Onto(first.fit.pose, found.pose);
  std::vector<Match> matches;
  size_t contradictions = 0;
  for (uint32_t k = 0; k < other.keyframes.size(); ++k) {
    const map::Keyframe& keyframe = other.keyframes[k];
    if (keyframe.part != found.part) continue;
    const Pose seed = map_from_other * keyframe.pose;
    const std::vector<uint32_t> near = map.Around(
        seed.position, map.keyframes[first.fit.keyframe].part, 2 * keyframe.submap->spacing());
    if (near.empty()) continue;
    const double std_m = kSeedStdM + kDriftShare * (seed.position - first.fit.pose.position).norm();
    const map::Fit fit = map::Surroundings(map, near.front())
                             .Register(*keyframe.submap, seed, std_m, map::kRegisteredPoints);
    if (fit.contradicted()) ++contradictions;
    if (fit.convincing() && fit.constraints.count == 6 &&
        (fit.pose.position - seed.position).norm() < 3 * std_m)
      matches.push_back({k, fit});
  }
  if (matches.size() < std::min(kLeastMatches, other.keyframes.size()) ||
      matches.size() <= 2 * contradictions)
    return {};
  return matches;
}

std::vector<Match> FindOverlap(const PlaceMap& other, uint32_t part, const PlaceMap& map) {
  for (uint32_t k = 0; k < other.keyframes.size(); ++k) {
    if (other.keyframes[k].part != part) continue;
    const std::vector<map::Fit> fits = map::Recognize(map, *other.keyframes[k].submap, {});
    if (!map::IsCertain(fits)) continue;
    if (std::vector<Match> matches = Verify({k, fits[0]}, other, map); !matches.empty())
      return matches;
  }
  return {};
}

}  // namespace

size_t Merge(const PlaceMap& other, PlaceMap& map) {
  const auto held = static_cast<uint32_t>(map.keyframes.size());
  const uint32_t first_part = map.UnusedPart();
  PlaceMap merged = map;
  std::set<uint32_t> parts;
  for (map::Keyframe keyframe : other.keyframes) {
    parts.insert(keyframe.part);
    keyframe.part += first_part;
    keyframe.fix.reset();
    merged.keyframes.push_back(std::move(keyframe));
  }
  for (map::Link link : other.links) {
    link.from += held;
    link.to += held;
    merged.links.push_back(link);
  }
  size_t matched = 0;
  for (const uint32_t part : parts) {
    const std::vector<Match> matches = FindOverlap(other, part, map);
    if (matches.empty()) continue;
    matched += matches.size();
    const Match& middle = matches[matches.size() / 2];
    merged.MovePart(first_part + part,
                    lie::Onto(middle.fit.pose, other.keyframes[middle.keyframe].pose));
    merged.RenamePart(first_part + part, map.keyframes[middle.fit.keyframe].part);
    for (const auto& [keyframe, fit] : matches) {
      const Pose pose = map.keyframes[fit.keyframe].pose.Inverse() * fit.pose;
      merged.links.push_back({fit.keyframe,
                              held + keyframe,
                              {lie::Orthonormalized(pose.rotation), pose.position},
                              kMatchStdM,
                              kMatchRotationStd,
                              std::max(pose.position.norm(), 1.),
                              true});
    }
  }
  if (matched == 0) return 0;
  map::Relax(held, merged);
  map = std::move(merged);
  return matched;
}

}  // namespace surefoot::maps
