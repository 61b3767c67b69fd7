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

// The legs' front end. It turns joint angles or foot positions, and contact, into the foot
// measurements of each model::Step (one IMU interval). "Legs" in docs/method.md has the equations.
class LegInput final : public model::SensorInput {
 public:
  LegInput(const Config& config, const robot::Robot& robot, LegCalibration calibration,
           integrity::Integrity& integrity, health::Monitor& monitor);

  // Applies the calibration. Returns false, and counts the sample as rejected, if it has the wrong
  // size or a value that is not finite or is far too large.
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

  // Fills in the step's feet from the newest sample up to the step's stamp.
  void Measure(const model::Belief& before, const model::State& predicted,
               const model::Reckoning& reckoning, model::Step& step) override;
  void Retract(model::Step& step) const override;

  // Leg odometry over one step, after Measure: the predicted motion `moved`, less the mean apparent
  // displacement of the stance feet. `attitude` is the body's predicted rotation at the step's end.
  static Pose OnFeet(const model::Step& step, Pose moved, const Matrix3& attitude);
  // The feet's mean speed relative to the body, with a wheel's rolling; low-pass filtered, in m/s.
  double leg_speed() const { return leg_speed_; }

  // The stance feet's contact points, and the bounding box of all the legs, in the body frame.
  absl::InlinedVector<Vector3, kMaxFeet> Footholds(const model::Reckoning& reckoning) const;
  Eigen::AlignedBox3d Extent() const;

  // Call after a correction, such as a GPS fix, so that the jump is not counted as motion.
  void Jump() { drift_.Jump(); }
  void WithdrawAdvice() { diagnosis_.Withdraw(); }
  void ForgetPath() { drift_.ForgetPath(); }

  // `estimate.body_from_base` must already be set.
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

  std::optional<JointSample> joint_sample_;  // Once set, FeetSamples are ignored.
  std::vector<robot::LegPosture> postures_;
  std::array<bool, kMaxFeet> measured_{};
  std::array<bool, kMaxFeet> airborne_{};
  std::array<FootTracker, kMaxFeet> trackers_;
  std::optional<Vector3> ground_;  // The ground's normal under the wheels, in the track frame.
  // Each foot's last contact point, in the track frame (see FootTracker::Moment).
  std::array<std::optional<Vector3>, kMaxFeet> footfalls_;
  std::optional<Stamp> last_support_;
  double leg_speed_ = 0;
  bool has_efforts_ = false;
  std::optional<Stamp> last_sample_;
  double innovation_m_ = 0;
  double interval_s_ = 0.1;  // The running mean interval between the samples that are used.
};

}  // namespace surefoot::legs
