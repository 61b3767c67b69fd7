// The sensors that see where they are, as the batch problem takes them.
#pragma once

#include "client/calibrate/batch.h"

namespace surefoot::calibrate {

Track LidarTrack(const Pass& pass, const LidarConfig& config);
Track GpsTrack(const Walk& walk, const GpsConfig& config);

// Only its positions are used, of a marker that may be anywhere on the body.
Track TruthTrack(const Walk& walk, double offset_s);

// Whether its fixes show the motion better than legs do.
bool IsPrecise(const Track& gps);

}  // namespace surefoot::calibrate
