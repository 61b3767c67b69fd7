#pragma once

#include "core/base/archive.h"
#include "core/model/error_state.h"
#include "core/model/state.h"
#include "core/model/step.h"

namespace surefoot::model {

// A state and its uncertainty.
struct Belief {
  explicit Belief(int feet = 0) : state(feet), error(FootIndex(feet)) {}

  // Runs a step and leaves its correction in the error's mean. With `linearization`, the step's
  // measurements are linearised there and it becomes the state; otherwise at the prediction.
  void Run(const Step& step, const State* linearization = nullptr);

  // Moves the error's mean into the state.
  void Correct();

  // How well `aid` agrees with this belief, by the squared Mahalanobis distance of its innovation.
  // The belief must end the step that holds its stamp.
  struct Agreement {
    double chi2 = 0;
    double log_likelihood = 0;  // Up to a constant.
  };
  Agreement Test(const AidingMeasurement& aid) const;

  // Expresses the belief in another world frame with the same vertical.
  void ChangeFrame(const Pose& new_from_old);

  // Takes the body's position and heading as exact, or all but its height. Everything else keeps
  // its uncertainty against the body.
  void Redefine(bool keep_height);

  // Adds uncertainty of heading, as a rotation about the vertical through the body or a `pivot`,
  // and of position.
  enum class Inflated : uint8_t { kEverything, kRobot };  // With the maps, or against them.
  void InflatePoseCovariance(double yaw_std, const Vector3& position_std,
                             Inflated inflated = Inflated::kEverything,
                             const std::optional<Vector3>& pivot = std::nullopt);

  void InflateMotionCovariance(double tilt_std, double velocity_std);

  // In plain coordinates, along the world's axes: position, then a turn about the body.
  Matrix6 PoseCovariance() const;
  Matrix3 VelocityCovariance() const;

  State state;
  ErrorState error;

  void Serialize(base::Archive archive);
};

}  // namespace surefoot::model
