// First values, from no guess at all. Each is good to some degrees and some hundredths of a second.
#pragma once

#include "client/calibrate/feet.h"
#include "core/diagnosis/clock_search.h"

namespace surefoot::calibrate {

// Sets imu.rotation and legs.time_offset. Returns false if the legs' clock could not be found.
absl::StatusOr<bool> PlaceLegs(const Walk& walk, const robot::Robot& robot, Config& config);

// Likewise lidar.rotation and lidar.time_offset.
bool PlaceLidar(const Walk& walk, Config& config);

// The offset of pose observations of a point on the body, beyond what their stamps already have.
std::optional<double> PlacePoints(std::span<const PoseObservation> observations, const Pass& pass);

}  // namespace surefoot::calibrate
