#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/legs/contact_input.h"
#include "core/legs/drift_model.h"
#include "core/legs/foot_tracker.h"
#include "core/legs/joint_check.h"
#include "core/legs/leg_calibration.h"
#include "core/legs/stance_check.h"
#include "core/legs/support_watch.h"
#include "core/legs/trust.h"
#include "core/model/sensor_input.h"
#include "core/timing/inbox.h"

namespace surefoot {

// Turns joints or foot positions, and contact, into the feet of each step.
class LegInput final : public SensorInput {
 public:
  LegInput(const Config& config, const Robot& robot, LegCalibration calibration, Monitor& monitor);

  // Applies the calibration. Returns false, and counts the sample as rejected, if it is impossible.
  bool Screen(JointSample& sample);
  bool Screen(const FeetSample& sample);
  bool Screen(ContactSample& sample) const;
  bool Screen(ForceSample& sample);

  template <typename Sample>
  void Add(Sample sample) {
    sample.stamp = stance_check_.Corrected(sample.stamp);
    if constexpr (std::is_same_v<Sample, JointSample>) {
      joints_.Push(std::move(sample));
    } else if constexpr (std::is_same_v<Sample, FeetSample>) {
      feet_.Push(sample);
    } else {
      contact_.Add(sample);
    }
  }

  std::optional<Stamp> Next() const override { return Earliest(joints_.Next(), feet_.Next()); }

  // Fills in the step's feet from the newest sample that is due.
  void Measure(const Belief& before, const State& predicted, Reckoning& reckoning,
               Step& step) override;

  void Describe(const Reckoning& reckoning, Estimate& estimate) const override;
  void DescribeCalibration(Calibration& calibration) const;
  void Reset(bool clock) override;

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(joints_, feet_, contact_, joint_check_, stance_check_, joint_sample_, postures_,
            measured_, airborne_, trackers_, last_sample_, support_, drift_, trust_, ground_,
            leg_speed_, innovation_m_, interval_s_);
  }
  void HandOver(Fields fields) {
    fields("joints", joints_);
    fields("feet", feet_);
    fields("contact", contact_);
    fields("stance", stance_check_);
    fields("last_sample", last_sample_);
    support_.HandOver(fields);
    fields("drift", drift_);
    fields("trust", trust_);
    fields("innovation_m", innovation_m_);
  }

 private:
  bool Refuse(std::string_view reason);
  void MeasureFeet(const State& predicted, const Reckoning& reckoning, Step& step);
  std::optional<Stamp> TakeNewest(Stamp now);
  FootTracker::Moment MomentOf(Stamp sampled, const State& predicted,
                               const Reckoning& reckoning) const;
  void TrackFeet(FootTracker::Moment moment, const State& predicted, Step& step);
  void FindAirborne(const Step& step, const Vector3& up);
  void CheckStance(Stamp sampled, const Step& step);

  LegConfig config_;
  const Robot& robot_;
  const LegCalibration calibration_;
  Monitor& monitor_;
  Inbox<JointSample> joints_;
  Inbox<FeetSample> feet_;
  ContactInput contact_;
  JointCheck joint_check_;
  StanceCheck stance_check_;
  SupportWatch support_{config_, monitor_};
  DriftModel drift_{robot_};
  Trust trust_;

  std::optional<JointSample> joint_sample_;  // Set once joints have been seen; they win.
  std::vector<LegPosture> postures_;
  std::array<bool, kMaxFeet> measured_{};
  std::array<bool, kMaxFeet> airborne_{};
  std::array<FootTracker, kMaxFeet> trackers_;
  std::optional<Vector3> ground_;  // Its normal under the wheels, in the track's frame.
  double leg_speed_ = 0;
  std::optional<Stamp> last_sample_;
  double innovation_m_ = 0;
  double interval_s_ = 0.1;  // Between the samples that are used, usually.
};

}  // namespace surefoot
