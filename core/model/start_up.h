#pragma once

#include <optional>

#include "core/config.h"
#include "core/measurements.h"
#include "core/model/belief.h"

namespace surefoot::model {

// The belief at the first sample. It assumes no rest and no attitude: the specific force gives a
// rough vertical, and the uncertainty is wide enough for a robot in mid-stride or a car at speed.
// Without `specific_force` the body is taken to be level.
Belief FirstBelief(const Config& config, Stamp stamp, const std::optional<Vector3>& specific_force);

}  // namespace surefoot::model
