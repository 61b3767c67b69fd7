// Another program's poses, made from a scenario's truth.
#pragma once

#include <functional>

#include "tests/support/scenario.h"

namespace surefoot::testing {

struct OutsideOdometry {
  uint64_t seed = 1;
  double rate_hz = 10;
  double jitter_m = 0.003;
  double walk_m = 0;  // For each pose.
  double yaw_drift_deg_s = 0.01;
  double late_s = 0.05;
  Pose body_from_sensor;

  // May change each step, which is in the sensor's frame.
  std::function<void(double seconds, Pose& step)> lie = [](double, Pose&) {};

  void AddTo(Scenario& scenario) const;
};

}  // namespace surefoot::testing
