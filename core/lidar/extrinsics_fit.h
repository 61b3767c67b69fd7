#pragma once

#include "core/lidar/motion_history.h"

namespace surefoot::lidar {

// The rotation with which the LiDAR's motions fit the reckoned ones clearly better, if there is
// one. They are `sharp` if they follow the body's rocking.
std::optional<Matrix3> FindWrongExtrinsics(std::span<const SeenMotion> all, bool sharp);

}  // namespace surefoot::lidar
