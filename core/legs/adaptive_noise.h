#pragma once

#include "core/base/archive.h"
#include "core/model/sensor_input.h"

namespace surefoot::legs {

// Measures how far to trust the accelerometer and the feet, from the innovations. Stance feet that
// disagree with one another count against the feet. Corrections of the velocity that add up to more
// than its noise explains count against the accelerometer.
//
// A foot that seems to move is trusted less, so a wrong velocity could lock out the very feet that
// would correct it. When even the stillest foot keeps moving one way, that too counts against the
// accelerometer.
class AdaptiveNoise {
 public:
  explicit AdaptiveNoise(const LegConfig& config) : slip_speed_(config.slip_speed) {}

  // Must see each step, once its feet have been measured. Adds to its noise. It learns only while
  // the step is `usable`: measured by the IMU, and held by the feet.
  void Add(const model::Belief& before, const model::State& predicted, double leg_speed,
           bool usable, model::Step& step);

  // See Step and Footing.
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
  Vector3 slide_ = Vector3::Zero();  // How fast even the stillest foot has lately seemed to move.
  double slide_s_ = 0;               // For how long that has lately been too fast.
  double accelerometer_noise2_ = 0;
  double creep_share_ = 1;
  double usual_motion2_ = 0;
  std::optional<Vector3> predicted_;  // The velocity, at the last step.
  uint32_t frame_ = 0;
  // Sums over this window.
  double seconds_ = 0;
  Vector3 corrections_ = Vector3::Zero();
  double expected_ = 0;
  // Sums over each foot's stance: how it moved against the others, and the variance of that.
  Eigen::Matrix<double, 3, kMaxFeet> pulls_ = decltype(pulls_)::Zero();
  std::array<double, kMaxFeet> weights_{};
};

}  // namespace surefoot::legs
