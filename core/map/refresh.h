// Keeping a map true to what is seen: what has been seen through goes, and what has come to stay is
// added. No keyframe moves.
#pragma once

#include "core/map/observation.h"
#include "core/map/place_map.h"

namespace surefoot::map {

// The submap that `seen` was made from, with its occupancy, and without what moved meanwhile.
Submap WithoutMovers(Submap submap, const Observation& seen);

// Takes from the `keyframes` what `seen` saw through. It was made at `map_from_seen`.
void Carve(const Observation& seen, const Pose& map_from_seen, std::span<const uint32_t> keyframes,
           PlaceMap& map);

// Gives the first of the `keyframes` the obstacles that none of them has, with their points from
// `submap`, and the free floor that it lacks. Floor that those obstacles hide becomes unknown.
void AddChanges(const Observation& seen, const Submap& submap, const Pose& map_from_seen,
                std::span<const uint32_t> keyframes, PlaceMap& map);

}  // namespace surefoot::map
