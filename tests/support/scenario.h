// Logs held in memory, to be tampered with and run through a pipeline.
#pragma once

#include <functional>
#include <vector>

#include "client/logs/log.h"
#include "core/pipeline/pipeline.h"
#include "core/timing/timed.h"
#include "tests/support/files.h"
#include "tests/support/process.h"
#include "tests/support/simulated.h"
#include "tests/support/sweep.h"

namespace surefoot::testing {

using sim::WorldKind;

struct Scenario {
  static Scenario Load(const fs::path& log, const logs::SensorSet& sensors = {},
                       const std::vector<std::string>& settings = {});

  // Calls `change` on each sample of a kind between two times, in seconds.
  template <typename Sample, typename Change>
  void Edit(double from, double to, Change change) {
    for (Measurement& measurement : measurements) {
      auto* sample = std::get_if<Sample>(&measurement);
      if (sample != nullptr && Seconds(sample->stamp) >= from && Seconds(sample->stamp) < to)
        change(*sample);
    }
  }

  template <typename Sample>
  void Remove(double from, double to) {
    std::erase_if(measurements, [&](const Measurement& measurement) {
      const double time = Seconds(timing::StampOf(measurement));
      return std::holds_alternative<Sample>(measurement) && time >= from && time < to;
    });
  }

  // Delivers scans and fixes this much later than their stamps.
  void DelayScansAndFixes(Stamp delay);

  const Pose& TruePose(Stamp stamp) const;
  const Vector3& TrueVelocity(Stamp stamp) const;

  Config config;
  std::vector<Measurement> measurements;
  evaluation::Trajectory truth;
  bool integrity = true;               // See Pipeline::Options.
  Stamp clock_step{};                  // If the IMU's clock steps, and the truth's does not.
  std::vector<Vector3> true_velocity;  // For a simulated log, beside `truth`.
};

struct Outcome : Output {
  // The first estimate from this time on, in seconds.
  const Estimate& At(double seconds) const;

  // All the warnings, a line each.
  std::string Warnings() const;

  // Each event once, as it was last reported. With a code, only those that have it.
  std::vector<Event> Events(const std::string& code = "") const;

  Summary summary;
  SharedMap map;
};

// The estimates' stamps are put back on the truth's clock.
Outcome Play(const Scenario& scenario);

// Of the estimates in the last world frame.
evaluation::Scores ScoreOf(const Outcome& outcome, const Scenario& scenario,
                           evaluation::Alignment alignment = evaluation::Alignment::kRigid);

// The ATE, which is also printed for the manual.
double Ate(const Outcome& outcome, const Scenario& scenario);
inline double Ate(const Scenario& scenario) { return Ate(Play(scenario), scenario); }

// How far the estimate's motion between two times is from the truth's, along the ground and not.
Vector3 MotionError(const Outcome& outcome, const Scenario& scenario, double from, double to);

// The root mean square error of the velocity in the body frame, after the first second.
double VelocityError(const std::vector<SmoothedState>& states, const Scenario& scenario);
std::vector<SmoothedState> AsStates(const std::vector<Estimate>& estimates);

// The mean normalised squared error for each degree of freedom, from `from` seconds on. Unless the
// world is east-north-up, its start is laid on the truth's.
struct Nees {
  double position = 0;
  double velocity = 0;
  double tilt = 0;
  double heading = 0;
};
Nees NeesOf(const Outcome& outcome, const Scenario& scenario, double from);

// The share of the flags in `flagged` that `outcome` agrees with.
double ContactAgreement(const Outcome& outcome, const Scenario& flagged);

// The horizontal error that is gathered while crossing the two plates of one lap indoors.
double ErrorOnPlates(const Outcome& outcome, const Scenario& scenario);

// The value that a warning ends with.
inline double Suggested(const std::string& reason) {
  return std::stod(reason.substr(reason.rfind(' ') + 1));
}

}  // namespace surefoot::testing
