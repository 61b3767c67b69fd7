#pragma once

#include "core/map/place_map.h"

namespace surefoot::maps {

// Finds where `other` overlaps `map`, and adds it in the frame of `map`, whose keyframes stay where
// they are. Returns how many keyframes were matched; if none, `map` is as it was.
size_t Merge(const PlaceMap& other, PlaceMap& map);

}  // namespace surefoot::maps
