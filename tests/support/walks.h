// The walks that every change to the legs' odometry is judged on, and what is measured on them.
#pragma once

#include "tests/support/scenario.h"

namespace surefoot::testing {

// A walk with legs and an IMU, in which all that can vary is drawn from the seed. One in four lasts
// 150 s, and the others a minute.
sim::SimulationOptions VariedWalk(uint64_t seed);

struct WalkFigures {
  double ate_m = 0;
  double rpe_m = 0;
  double odom_rpe_m = 0;
  double height_drift = 0;  // From first pose to last, over the distance.
  double heading_deg = 0;   // RMS.
  double honest = 0;        // The share of poses within three deviations on every axis.
};

inline constexpr double kRealTruthStdM = 0.01;

// The truth is taken to be good to `truth_std_m`.
WalkFigures FiguresOf(const Outcome& outcome, const Scenario& scenario, double truth_std_m = 0);

// The RMS error of heading that the gyro gives alone, zeroed over the first `rest_s` seconds.
double GyroHeadingDeg(const Scenario& scenario, double rest_s);

// The share of the feet's states in which two runs of one log agree.
double ContactAgreement(const Outcome& a, const Outcome& b);

// How far legs alone drift over the second minute of a varied walk outdoors, with the first minute
// aided by the LiDAR or the GPS in `teachers`, and without.
struct Learned {
  double with_m = 0;
  double without_m = 0;
};
Learned DriftAfterAMinute(uint64_t seed, const logs::SensorSet& aiding);

}  // namespace surefoot::testing
