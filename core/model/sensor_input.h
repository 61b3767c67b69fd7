// How the pipeline and the sensors meet. Sensors know nothing of one another but what is here.
#pragma once

#include <optional>

#include "core/base/archive.h"
#include "core/model/dead_reckoning.h"
#include "core/model/estimator.h"

namespace surefoot::model {

// The recent motion, by means that no scan or fix can sway, for sensors to be held against.
struct Reckoning {
  DeadReckoning predicted;        // As the estimator predicted each step.
  DeadReckoning on_feet;          // The same, with the stance feet held still.
  bool inertial = true;           // Whether the IMU drives the steps.
  bool supported = false;         // Whether a foot has lately been on the ground.
  double walked_m = 0;            // On legs alone, since the last fix.
  uint32_t fixes = 0;             // How many have placed the robot on the Earth.
  Stamp aided_until{};            // Until when some sensor keeps the IMU from drifting away.
  Stamp mapped_until{};           // Until when that is a map, which also keeps the legs from it.
  Stamp guessed_at = -kMaxStamp;  // The last step whose motion the IMU did not wholly measure.
  Stamp stepped_at = -kMaxStamp;  // The last step in which a foot was off the ground.
  Vector3 foot_shift = Vector3::Zero();  // How far the stance feet seemed to move in the last step.
  double leg_speed = 0;     // How fast the feet have lately moved under the body, or rolled.
  double ground_speed = 0;  // How fast the ground under the feet moves, by what a map shows.

  void ExtendAiding(Stamp until) { aided_until = std::max(aided_until, until); }

  void Serialize(base::Archive archive) {
    archive.Lasting("predicted", predicted);
    archive.Lasting("on_feet", on_feet);
    archive.Lasting("inertial", inertial);
    archive.Lasting("supported", supported);
    archive.Lasting("walked_m", walked_m);
    archive.Lasting("fixes", fixes);
    archive.Lasting("aided_until", aided_until);
    archive.Lasting("mapped_until", mapped_until);
    archive.Lasting("guessed_at", guessed_at);
    archive.Lasting("stepped_at", stepped_at);
    archive.Lasting("leg_speed", leg_speed);
    archive.Lasting("ground_speed", ground_speed);
  }
};

// A sensor that corrects the IMU.
class SensorInput {
 public:
  virtual ~SensorInput() = default;

  // The stamp of its oldest message that waits.
  virtual std::optional<Stamp> Next() const = 0;

  // Adds to a step before the estimator takes it. `predicted` ends that step, and `before` starts
  // it.
  virtual void Measure(const Belief& /*before*/, const State& /*predicted*/,
                       Reckoning& /*reckoning*/, Step& /*step*/) {}

  // Applies whatever the estimator has now reached.
  virtual void Fuse(Estimator& /*estimator*/, Reckoning& /*reckoning*/) {}

  // Fills in its part of an estimate.
  virtual void Describe(const Reckoning& /*reckoning*/, Estimate& /*estimate*/) const {}

  // Forgets what rests on the estimate; with `clock`, also every stamp and all that waits.
  virtual void Reset(bool clock) = 0;
};

}  // namespace surefoot::model
