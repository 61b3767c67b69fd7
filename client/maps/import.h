#pragma once

#include <span>

#include "absl/status/statusor.h"
#include "core/map/place_map.h"

namespace surefoot::maps {

// A map in the frame of a cloud whose z is up. A simulated LiDAR is stood on its floors until each
// spot of them is near to one and in its sight, and what each sees becomes a keyframe.
absl::StatusOr<PlaceMap> Import(std::span<const Vector3> cloud);

}  // namespace surefoot::maps
