// How the pipeline and the sensors meet. Sensors know nothing of one another but what is here.
#pragma once

#include <optional>

#include "core/model/dead_reckoning.h"
#include "core/model/estimator.h"

namespace surefoot {

// The recent motion, by means that no scan or fix can sway, for sensors to be held against.
struct Reckoning {
  DeadReckoning predicted;  // As the estimator predicted each step.
  DeadReckoning on_feet;    // The same, with the stance feet held still.
  bool inertial = true;     // Whether the IMU drives the steps.
  bool supported = false;   // Whether a foot has lately been on the ground.
  double walked_m = 0;      // On legs alone, since the last fix.

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(predicted, on_feet, inertial, supported, walked_m);
  }
  void HandOver(Fields fields) {
    fields("predicted", predicted);
    fields("on_feet", on_feet);
    fields("inertial", inertial);
    fields("supported", supported);
    fields("walked_m", walked_m);
  }
};

// A sensor that corrects the IMU.
class SensorInput {
 public:
  virtual ~SensorInput() = default;

  // The stamp of its oldest message that waits.
  virtual std::optional<Stamp> Next() const = 0;

  // Adds to a step before the estimator takes it. `predicted` ends that step.
  virtual void Measure(const State& /*predicted*/, Reckoning& /*reckoning*/, Step& /*step*/) {}

  // Applies whatever the estimator has now reached.
  virtual void Fuse(Estimator& /*estimator*/, Reckoning& /*reckoning*/) {}

  // Fills in its part of an estimate.
  virtual void Describe(const Reckoning& /*reckoning*/, Estimate& /*estimate*/) const {}

  // Forgets what rests on the estimate; with `clock`, also every stamp and all that waits.
  virtual void Reset(bool clock) = 0;
};

}  // namespace surefoot
