#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/legs/contact_input.h"
#include "core/legs/joint_check.h"
#include "core/legs/leg_calibration.h"
#include "core/legs/stance_check.h"
#include "core/model/sensor_input.h"
#include "core/timing/inbox.h"

namespace surefoot {

// Turns joints or foot positions, and contact, into the feet of each step.
class LegInput final : public SensorInput {
 public:
  LegInput(const Config& config, const Robot& robot, LegCalibration calibration, Monitor& monitor);

  void Add(JointSample sample);
  void Add(const FeetSample& sample);
  void Add(ContactSample sample);
  void Add(ForceSample sample);

  std::optional<Stamp> Next() const override { return Earliest(joints_.Next(), feet_.Next()); }

  // Fills in the step's feet from the newest sample that is due.
  void Measure(const State& predicted, Reckoning& reckoning, Step& step) override;

  void Describe(const Reckoning& reckoning, Estimate& estimate) const override;
  void Reset(bool clock) override;

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(joints_, feet_, contact_, joint_check_, stance_check_, joint_sample_, postures_,
            measured_, airborne_, memory_, last_sample_, last_support_, last_grip_, innovation_m_);
  }
  void HandOver(Fields fields) {
    fields("joints", joints_);
    fields("feet", feet_);
    fields("contact", contact_);
    fields("last_sample", last_sample_);
    fields("last_support", last_support_);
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
  };

  void MeasureFeet(const State& predicted, const DeadReckoning& track, Step& step);
  std::optional<Stamp> TakeNewest(Stamp now);
  void MeasureFoot(int i, const Frames& frames, Step& step);
  void FindAirborne(const Step& step, const Vector3& up);
  void CheckStance(Stamp sampled, const Step& step, const DeadReckoning& track);
  void WatchSupport(Step& step);

  LegConfig config_;
  const Robot& robot_;
  const LegCalibration calibration_;
  Monitor& monitor_;
  Inbox<JointSample> joints_;
  Inbox<FeetSample> feet_;
  ContactInput contact_;
  JointCheck joint_check_;
  StanceCheck stance_check_;

  std::optional<JointSample> joint_sample_;  // Set once joints have been seen; they win.
  std::vector<LegPosture> postures_;
  std::array<bool, kMaxFeet> measured_{};
  std::array<bool, kMaxFeet> airborne_{};
  std::array<Memory, kMaxFeet> memory_;
  std::optional<Stamp> last_sample_;
  std::optional<Stamp> last_support_;
  std::optional<Stamp> last_grip_;
  double innovation_m_ = 0;
};

}  // namespace surefoot
