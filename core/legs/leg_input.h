#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/base/archive.h"
#include "core/diagnosis/joint_check.h"
#include "core/diagnosis/leg_diagnosis.h"
#include "core/legs/adaptive_noise.h"
#include "core/legs/contact_input.h"
#include "core/legs/drift_model.h"
#include "core/legs/foot_tracker.h"
#include "core/legs/leg_calibration.h"
#include "core/legs/leg_witness.h"
#include "core/model/sensor_input.h"
#include "core/timing/inbox.h"

namespace surefoot::legs {

// Turns joints or foot positions, and contact, into the feet of each step.
class LegInput final : public model::SensorInput {
 public:
  LegInput(const Config& config, const robot::Robot& robot, LegCalibration calibration,
           integrity::Integrity& integrity, health::Monitor& monitor);

  // Applies the calibration. Returns false, and counts the sample as rejected, if it is impossible.
  bool Screen(JointSample& sample);
  bool Screen(const FeetSample& sample);
  bool Screen(ContactSample& sample) const;
  bool Screen(ForceSample& sample);

  template <typename Sample>
  void Add(Sample sample) {
    sample.stamp = diagnosis_.Corrected(sample.stamp);
    if constexpr (std::is_same_v<Sample, JointSample>) {
      joints_.Push(std::move(sample));
    } else if constexpr (std::is_same_v<Sample, FeetSample>) {
      feet_.Push(sample);
    } else {
      contact_.Add(sample);
    }
  }

  std::optional<Stamp> Next() const override {
    return timing::Earliest(joints_.Next(), feet_.Next());
  }

  // Fills in the step's feet from the newest sample that is due.
  void Measure(const model::Belief& before, const model::State& predicted,
               const model::Reckoning& reckoning, model::Step& step) override;
  void Retract(model::Step& step) const override;

  // The body's motion in a step that has been measured, if the stance feet held still. `moved` is
  // the predicted one, which ended at this `attitude`.
  static Pose OnFeet(const model::Step& step, Pose moved, const Matrix3& attitude);
  double leg_speed() const { return leg_speed_; }

  // Where the feet that stand touch the ground, and a box around all of the legs, in the body
  // frame.
  absl::InlinedVector<Vector3, kMaxFeet> Footholds(const model::Reckoning& reckoning) const;
  Eigen::AlignedBox3d Extent() const;

  // The estimate has jumped, as to a fix, and the body has not.
  void Jump() { drift_.Jump(); }
  void WithdrawAdvice() { diagnosis_.Withdraw(); }
  void ForgetPath() { drift_.ForgetPath(); }

  // The estimate must have its base link.
  void Describe(const model::Reckoning& reckoning, Estimate& estimate) const override;
  void DescribeCalibration(Calibration& calibration) const;
  void Reset(bool clock) override;

  void Serialize(base::Archive archive) {
    archive.Lasting("joints", joints_);
    archive.Lasting("feet", feet_);
    archive.Lasting("contact", contact_);
    archive.Lasting("stance", diagnosis_);
    archive.Lasting("last_sample", last_sample_);
    archive.Lasting("last_support", last_support_);
    archive.Lasting("witness", witness_);
    archive.Lasting("drift", drift_);
    archive.Lasting("trust", noise_);
    archive.Lasting("innovation_m", innovation_m_);
    archive.Transient(joint_check_, joint_sample_, postures_, measured_, airborne_, trackers_,
                      ground_, footfalls_, leg_speed_, has_efforts_, interval_s_);
  }

 private:
  bool Refuse(std::string_view reason);
  void MeasureFeet(const model::State& predicted, const model::Reckoning& reckoning,
                   model::Step& step);
  std::optional<Stamp> TakeNewest(Stamp now);
  FootTracker::Moment MomentOf(Stamp sampled, const model::State& predicted,
                               const model::Reckoning& reckoning) const;
  void TrackFeet(FootTracker::Moment moment, const model::State& predicted, model::Step& step);
  void FindAirborne(const model::Step& step, const Vector3& up);
  void WatchSupport(const model::Step& step);
  void Diagnose(Stamp sampled, const model::Step& step);
  Ground GroundUnder(const model::Reckoning& reckoning, const Estimate& estimate) const;

  LegConfig config_;
  const robot::Robot& robot_;
  const LegCalibration calibration_;
  integrity::Integrity& integrity_;
  health::Monitor& monitor_;
  timing::Inbox<JointSample> joints_;
  timing::Inbox<FeetSample> feet_;
  ContactInput contact_;
  diagnosis::JointCheck joint_check_;
  diagnosis::LegDiagnosis diagnosis_;
  DriftModel drift_{robot_};
  LegWitness witness_{drift_.wheeled()};
  AdaptiveNoise noise_{config_};

  std::optional<JointSample> joint_sample_;  // Set once joints have been seen; they win.
  std::vector<robot::LegPosture> postures_;
  std::array<bool, kMaxFeet> measured_{};
  std::array<bool, kMaxFeet> airborne_{};
  std::array<FootTracker, kMaxFeet> trackers_;
  std::optional<Vector3> ground_;  // Its normal under the wheels, in the track's frame.
  // Where each foot last touched the ground, in that frame too.
  std::array<std::optional<Vector3>, kMaxFeet> footfalls_;
  std::optional<Stamp> last_support_;
  double leg_speed_ = 0;
  bool has_efforts_ = false;
  std::optional<Stamp> last_sample_;
  double innovation_m_ = 0;
  double interval_s_ = 0.1;  // Between the samples that are used, usually.
};

}  // namespace surefoot::legs
