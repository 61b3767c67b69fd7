#pragma once

#include "core/base/archive.h"
#include "core/integrity/integrity.h"
#include "core/legs/footfall_fit.h"
#include "core/model/sensor_input.h"
#include "core/robot/robot.h"

namespace surefoot::legs {

// Supplies the prior, the process noise and the footfall measurement for the systematic error of
// leg odometry (model::LegDrift; "Systematic error" in docs/method.md). That error is three
// fractions, or "shares", s. A stance foot moves by s[kAlong] of the stride along it and s[kLeft]
// of it to the left, and rises by s[kUp] of the leg travel. Leg travel is the mean distance that
// the feet move relative to the body.
class DriftModel {
 public:
  explicit DriftModel(const robot::Robot& robot);
  bool wheeled() const { return wheeled_; }

  // Call on every step, once its feet have been measured. Fills in `step.drift`.
  void Add(const model::Belief& before, const model::State& predicted, double leg_speed,
           const FootfallFit::Slopes& slopes, const integrity::Integrity& integrity,
           model::Step& step);

  // The latest estimate of s.
  const Vector3& shares() const { return shares_; }

  // The standard deviation of the legs' scale error, s[kAlong]. It is never below the default
  // prior, because a faulty sensor may have calibrated it.
  double scale_std() const;
  // The variance of the relative error of the wheels' radius. Zero without wheels.
  double rolling_variance() const { return wheeled_ ? variance_[model::LegDrift::kAlong] : 0; }

  // Adds the uncertainty of s to the estimate's velocity covariance.
  void Describe(Estimate& estimate) const;
  // Discards the stored footfalls and their statistics. Call when the last seconds of the path may
  // be wrong, as after a sensor is excluded.
  void ForgetPath();

  void Reset();

  // Call after a correction, such as a GPS fix, so that the jump is not counted as motion.
  void Jump() { jumped_ = true; }

  void Serialize(base::Archive archive) {
    archive.Transient(footfalls_, shares_, variance_, travel_, place_, last_position_, last_move_,
                      jumped_, seen_m_, seen_mean_, seen_variance_);
  }

 private:
  void Follow(const model::Belief& before, const model::State& predicted);
  void Weigh(const FootfallFit::Observation& seen, model::LegDrift& drift);

  bool wheeled_ = false;
  Vector3 first_std_;
  FootfallFit footfalls_;
  Vector3 shares_ = Vector3::Zero();
  Vector3 variance_;
  Matrix3 travel_ = Matrix3::Zero();  // The Jacobian of the body's velocity with respect to s.
  // The body's position summed step by step, without jumps and without the correction by s[kUp].
  Vector3 place_ = Vector3::Zero();
  std::optional<Vector3> last_position_;
  Vector3 last_move_ = Vector3::Zero();
  bool jumped_ = false;
  // Running statistics of the footfall fit's s[kUp]: leg travel covered, mean and variance.
  double seen_m_ = 0;
  double seen_mean_ = 0;
  double seen_variance_ = 0;
};

}  // namespace surefoot::legs
