// Absolute poses, made from a scenario's truth.
#pragma once

#include "tests/support/scenario.h"

namespace surefoot::testing {

struct AbsolutePoses {
  double from_s = 0;
  double to_s = 1e9;
  double rate_hz = 10;
  double position_std = 0.001;
  double rotation_std = 0.003;
  double late_s = 0.02;
  bool with_rotation = true;
  Pose body_from_marker = {.position = {0.1, -0.05, 0.2}};

  void AddTo(Scenario& scenario) const;
};

// Carries the truth into a frame that has nothing to do with where the robot starts.
void MoveTruth(Scenario& scenario);

// The position's error with no fit, between two times.
struct WorldError {
  double rms_m = 0;
  double most_m = 0;
  double honest = 0;  // The share that is within three deviations on every axis, or not valid.
};
WorldError WorldErrorOf(const Outcome& outcome, const Scenario& scenario, double from_s,
                        double to_s = 1e9);

}  // namespace surefoot::testing
