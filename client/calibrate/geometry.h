// The encoders' offsets and the foot's radius.
#pragma once

#include "client/calibrate/batch.h"
#include "client/calibrate/calibrate.h"

namespace surefoot::calibrate {

// Gives them their priors.
void AskGeometry(const robot::Robot& robot, Legs& legs);

// Feet that flex and slip pass for geometry, and the filter trusts other moments of a stance than
// the batch does. So what was solved for in `legs` is trimmed until the filter, on legs alone,
// follows the path; so are the values as given; and the better is taken, if it is clearly a gain.
absl::Status TakeGeometry(const Walk& walk, const robot::Robot& robot, const Legs& legs,
                          const Path& path, Config& config, Result& result);

}  // namespace surefoot::calibrate
