#pragma once

#include <optional>

#include "absl/status/statusor.h"
#include "core/map/place_map.h"

namespace surefoot::maps {

// Keyframes of one part, none of which lies over another. So they fit on one grid, however they
// climb.
struct Storey {
  uint32_t part = 0;
  double floor_m = 0;  // The height of the floor at its first keyframe.
  double lowest_m = 0;
  double highest_m = 0;
  std::vector<uint32_t> keyframes;
};

// The map, with an occupancy for each keyframe. The functions below need that.
PlaceMap WithOccupancies(PlaceMap map);

// The first is the one on which the map began.
std::vector<Storey> StoreysOf(const PlaceMap& map);

// Of those that fit what is given, the one whose floor is nearest, or else the first.
absl::StatusOr<Storey> ChooseStorey(const std::vector<Storey>& storeys,
                                    std::optional<double> floor_m, std::optional<uint32_t> part);

// The flags of `maps export` that choose it.
std::string FlagsOf(const Storey& storey);

}  // namespace surefoot::maps
