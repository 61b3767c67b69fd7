#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/legs/contact_input.h"
#include "core/legs/joint_check.h"
#include "core/legs/leg_calibration.h"
#include "core/legs/stance_check.h"
#include "core/legs/support_watch.h"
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
  void Measure(const State& predicted, Reckoning& reckoning, Step& step) override;

  void Describe(const Reckoning& reckoning, Estimate& estimate) const override;
  void Reset(bool clock) override;

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(joints_, feet_, contact_, joint_check_, stance_check_, joint_sample_, postures_,
            measured_, airborne_, memory_, last_sample_, support_, innovation_m_, interval_s_);
  }
  void HandOver(Fields fields) {
    fields("joints", joints_);
    fields("feet", feet_);
    fields("contact", contact_);
    fields("stance", stance_check_);
    fields("last_sample", last_sample_);
    support_.HandOver(fields);
    fields("innovation_m", innovation_m_);
  }

 private:
  // A foot as it was last measured. Vectors are in the frame of the dead reckoning.
  struct Memory {
    std::optional<Stamp> stamp;
    Pose pose;
    Vector3 from_body = Vector3::Zero();
    Vector3 velocity = Vector3::Zero();
    Vector3 relative_velocity = Vector3::Zero();
    double unrest = 0;
    FootState state;

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(stamp, pose, from_body, velocity, relative_velocity, unrest, state);
    }
  };
  // The body when the legs were sampled and at the end of the step, in that same frame.
  struct Frames {
    Stamp sampled{};
    Pose then;
    Pose now_from_track;
    Matrix3 world_from_track;
    Stamp longest_gap{};  // Unseen for longer, a foot may have taken a step.
    double ground_speed = 0;
  };

  bool Refuse(std::string_view reason);
  void MeasureFeet(const State& predicted, const Reckoning& reckoning, Step& step);
  std::optional<Stamp> TakeNewest(Stamp now);
  void MeasureFoot(int i, const Frames& frames, Step& step);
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

  std::optional<JointSample> joint_sample_;  // Set once joints have been seen; they win.
  std::vector<LegPosture> postures_;
  std::array<bool, kMaxFeet> measured_{};
  std::array<bool, kMaxFeet> airborne_{};
  std::array<Memory, kMaxFeet> memory_;
  std::optional<Stamp> last_sample_;
  double innovation_m_ = 0;
  double interval_s_ = 0.1;  // Between the samples that are used, usually.
};

}  // namespace surefoot
