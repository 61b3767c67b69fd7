#pragma once

#include "core/map/place_map.h"

namespace surefoot::map {

// Moves the keyframes to where their links, gravity and their fixes agree best. The first `held`
// stay where they are. Without those or fixes, the first of a part keeps its position and heading.
void Relax(size_t held, PlaceMap& map);

// Adds a loop and relaxes the map, unless that would bend it more than odometry can have drifted.
// Earlier loops that are then outvoted are removed.
bool CloseLoop(const Link& loop, size_t held, PlaceMap& map);

}  // namespace surefoot::map
