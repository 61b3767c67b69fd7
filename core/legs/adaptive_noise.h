#pragma once

#include "core/base/archive.h"
#include "core/model/sensor_input.h"

namespace surefoot::legs {

// Adapts the process noise of the accelerometer and of the stance feet, from the innovations. The
// feet's noise is scaled by how much stance feet disagree with one another. The accelerometer's is
// raised when the velocity's corrections add up to more than it explains.
//
// A foot that seems to move is downweighted, so a wrong velocity estimate could suppress the very
// feet that would correct it. The accelerometer's noise is therefore also raised when even the
// slowest stance foot keeps moving in one direction.
class AdaptiveNoise {
 public:
  explicit AdaptiveNoise(const LegConfig& config) : slip_speed_(config.slip_speed) {}

  // Call on every step, once its feet have been measured. Adds to the process noise in
  // `step.motion`. `usable` says that the IMU measured the whole step and that the legs are being
  // fused; only such steps enter the sum of the velocity's corrections.
  void Add(const model::Belief& before, const model::State& predicted, double leg_speed,
           bool usable, model::Step& step);

  // The scale on the standard deviation of a stance foot's random walk (Step::creep_share), and the
  // median squared speed of the slowest stance foot (Footing::usual_motion2).
  double creep_share() const { return creep_share_; }
  double usual_motion2() const { return usual_motion2_; }

  void Reset() {
    predicted_.reset();
    slide_.setZero();
  }

  void Serialize(base::Archive archive) {
    archive.Lasting("accelerometer_noise2", accelerometer_noise2_);
    archive.Lasting("creep_share", creep_share_);
    archive.Lasting("usual_motion2", usual_motion2_);
    archive.Transient(predicted_, frame_, seconds_, corrections_, expected_, pulls_, weights_,
                      slide_, slide_s_);
  }

 private:
  void WeighImu(const model::Belief& before, const model::State& predicted, bool usable,
                const model::Step& step);
  void FollowStillest(model::Step& step);
  void WeighFeet(const model::Step& step);

  double slip_speed_;
  Vector3 slide_ = Vector3::Zero();  // The slowest stance foot's velocity, low-pass filtered.
  double slide_s_ = 0;               // Time that it has been over the limit; decays slowly.
  double accelerometer_noise2_ = 0;
  double creep_share_ = 1;
  double usual_motion2_ = 0;
  std::optional<Vector3> predicted_;  // The velocity predicted for the last step.
  uint32_t frame_ = 0;
  // Sums over the current window: its duration, the velocity's corrections, and the variance that
  // the accelerometer's noise adds to the velocity (over all three axes).
  double seconds_ = 0;
  Vector3 corrections_ = Vector3::Zero();
  double expected_ = 0;
  // Sums over each foot's stance: its weighted displacement relative to the mean of the stance
  // feet, and the variance of that sum on each axis. See WeighFeet.
  Eigen::Matrix<double, 3, kMaxFeet> pulls_ = decltype(pulls_)::Zero();
  std::array<double, kMaxFeet> weights_{};
};

}  // namespace surefoot::legs
