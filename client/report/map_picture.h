#pragma once

#include "client/report/thinning.h"
#include "core/config.h"

namespace surefoot::report {

// A saved map from above.
Map PictureOf(const PlaceMap& map);

// A line between the two keyframes of each of its loops, beyond those that `before` had.
std::vector<Mark> LoopsOf(const PlaceMap& map, const PlaceMap* before);

}  // namespace surefoot::report
