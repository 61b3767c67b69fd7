// Whether estimates are as good as they claim, and how much of the time they may be used.
#pragma once

#include "tests/support/scenario.h"

namespace surefoot::testing {

// Shares of the estimates after the first second. One is honest in a quantity if that is within
// three deviations of the truth on every axis, or is marked as not valid.
struct Honesty {
  double position = 0;
  double velocity = 0;     // 1 if the truth has none.
  double heading = 0;      // 1 if the truth's attitude is not known well enough.
  double available = 0;    // Trusted.
  double nees = 0;         // Of the position, for each axis, where it is valid.
  double worst_m = 0;      // Likewise.
  double odom_leap_m = 0;  // The most that `odom` moves between estimates, beyond a run's speed.
  // Whether each estimate that is not trusted has an open event that the manual gives as a reason.
  bool has_reasons = true;
};

// `truth_std_m` is how well a real truth is known. Such a truth must have been through Anchor.
Honesty HonestyOf(const Outcome& outcome, const Scenario& scenario, double truth_std_m = 0);

// Lays the truth on the estimate where both begin. A real truth's heading is a little askew of the
// IMU's, so that is taken from the path.
void Anchor(Scenario& scenario);

// Whether all the estimates from this time on, in seconds, are trusted.
bool TrustedFrom(const Outcome& outcome, double seconds);

}  // namespace surefoot::testing
