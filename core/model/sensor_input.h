// The interface between the pipeline and each sensor. Sensors share nothing but what is here.
#pragma once

#include <optional>

#include "core/base/archive.h"
#include "core/model/dead_reckoning.h"
#include "core/model/estimator.h"

namespace surefoot::model {

// The recent motion by dead reckoning, which leaves out the corrections of scans and GPS fixes.
// Only the Navigator changes it.
struct Reckoning {
  DeadReckoning predicted;        // As the estimator predicted each step.
  DeadReckoning on_feet;          // The same, with the stance feet held still.
  bool inertial = true;           // Whether the IMU drives the steps.
  Stamp guessed_at = -kMaxStamp;  // The last step whose motion the IMU did not wholly measure.
  double leg_speed = 0;           // How fast the feet have lately moved under the body, or rolled.

  void Serialize(base::Archive archive) {
    archive.Lasting("predicted", predicted);
    archive.Lasting("on_feet", on_feet);
    archive.Lasting("inertial", inertial);
    archive.Lasting("guessed_at", guessed_at);
    archive.Lasting("leg_speed", leg_speed);
  }
};

// A sensor that corrects the IMU.
class SensorInput {
 public:
  virtual ~SensorInput() = default;

  // The stamp of its oldest queued message.
  virtual std::optional<Stamp> Next() const = 0;

  // Adds its measurements to a step before the estimator takes it. `before` is the belief at the
  // start of that step, and `predicted` is the state at its end.
  virtual void Measure(const Belief& /*before*/, const State& /*predicted*/,
                       const Reckoning& /*reckoning*/, Step& /*step*/) {}

  // Fuses the queued measurements whose stamps the estimator has now reached.
  virtual void Fuse(Estimator& /*estimator*/, const Reckoning& /*reckoning*/) {}

  // Takes what it measured out of a past step, because it has been excluded.
  virtual void Retract(Step& step) const = 0;

  // Fills in its part of an estimate.
  virtual void Describe(const Reckoning& /*reckoning*/, Estimate& /*estimate*/) const {}

  // Drops all that was derived from the estimate. With `clock`, also its stamps and its queue.
  virtual void Reset(bool clock) = 0;
};

// Retracts the step's pose measurements in this frame, except one that initialises the frame.
inline void RetractPoses(const BlockId& frame, Step& step) {
  for (AidingMeasurement& aid : step.aids) {
    const auto* pose = std::get_if<MapPose>(&aid.model);
    if (pose != nullptr && pose->map == frame && !pose->starts_map) aid.Retract();
  }
}

}  // namespace surefoot::model
