// A LiDAR that is mounted anyhow, on any clock, for `surefoot calibrate` to find.
#pragma once

#include "client/calibrate/calibrate.h"
#include "tests/support/scenario.h"

namespace surefoot::testing {

calibrate::Result CalibrationOf(const Scenario& scenario, bool use_truth = false);

// Gives the scans as a LiDAR at `old_from_new` would have, with a clock that is `ahead_s`. Returns
// the true settings, and leaves the scenario's as they were.
LidarConfig ChangeExtrinsics(Scenario& scenario, const Pose& old_from_new, double ahead_s);

// How far what was found is from the truth, and by how many of its stated deviations. What was
// left as it was counts as zero in the second.
struct ExtrinsicsError {
  Vector3 turn;
  Vector3 shift;
  double clock_s = 0;
  Eigen::Matrix<double, 7, 1> stds;
};
ExtrinsicsError ErrorOf(const calibrate::Result& result, const LidarConfig& given,
                        const LidarConfig& truth);

// A minute indoors, with the scanner's mounting and clock drawn from the seed, and no guess.
ExtrinsicsError CalibrateAnyExtrinsics(uint64_t seed, sim::Scanner scanner);

}  // namespace surefoot::testing
