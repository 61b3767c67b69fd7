#pragma once

#include "core/lidar/plane_map.h"

namespace surefoot::lidar {

// The robust scale narrows to this.
inline constexpr float kFinalScaleM = 0.06F;

// The lever arm by which a rotation is compared with a translation.
inline constexpr double kTypicalRangeM = 10;

// Point-to-plane ICP. It moves `pose`, leaves the last `matches`, and returns the number of
// iterations. `hold` is the information that keeps the pose where it began, and `uncertainty_m` how
// far out a point may be there.
int Align(const Points& points, const Vector6& hold, double uncertainty_m, PlaneMap& map,
          Pose& pose, Matches& matches);

}  // namespace surefoot::lidar
