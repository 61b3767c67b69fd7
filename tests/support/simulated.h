// Simulated logs for the tests. Each call gives a new folder, which the test may change.
#pragma once

#include "client/simulator/simulate.h"
#include "tests/support/files.h"

namespace surefoot::testing {

// A walk is the same for as long as it lasts. So under ctest, which first simulates a long one
// indoors and another outdoors, a walk with default options is cut from one of those.
fs::path Simulated(const sim::SimulationOptions& options);

// Legs and an IMU, indoors.
fs::path SimulatedWalk(double seconds, uint64_t seed = 1, double plate_friction = 0.2);

}  // namespace surefoot::testing
