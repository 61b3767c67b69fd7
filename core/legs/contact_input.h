#pragma once

#include <array>
#include <optional>
#include <span>

#include "core/base/archive.h"
#include "core/legs/force_check.h"
#include "core/legs/force_contact.h"
#include "core/legs/kinematic_contact.h"
#include "core/legs/momentum_observer.h"
#include "core/timing/inbox.h"

namespace surefoot::legs {

// Says which feet are on the ground, from flags, else forces that work, else torques, else
// kinematics.
class ContactInput {
 public:
  ContactInput(const Config& config, const robot::Robot& robot, health::Monitor& monitor);

  void Add(const ContactSample& sample) { flags_.Push(sample); }
  void Add(const ForceSample& sample) { forces_.Push(sample); }

  // Takes in the flags and forces up to `now`. `airborne` is what kinematics say of each foot.
  void Advance(Stamp now, const std::array<bool, kMaxFeet>& airborne);

  // Decides contact at a leg sample. `joints` is null if the robot does its own kinematics. `imu`
  // has had its biases removed, and `up` is in the IMU frame.
  void Decide(Stamp stamp, const JointSample* joints, std::span<const robot::LegPosture> postures,
              const ImuSample& imu, const Vector3& up, std::span<const FootMotion> feet,
              const BodyMotion& body);

  bool contact(int foot) const { return contact_[foot]; }

  // The share of its usual load that the foot carries, up to 1.
  double load(int foot) const;

  // Whether any source said which feet were down, at the last decision.
  bool known() const { return !unknown_since_ || config_.source == ContactSource::kAuto; }

  // Whether flags, forces or torques told it, and not how the feet move.
  bool sensed() const { return sensed_; }
  // Whether the foot has left the ground since this was last asked.
  bool TakeLifted(int foot) { return std::exchange(lifted_[foot], false); }

  void Clear();

  void Serialize(base::Archive archive) {
    archive.Lasting("flags", flags_);
    archive.Lasting("forces", forces_);
    archive.Lasting("last_flags", last_flags_);
    archive.Lasting("last_forces", last_forces_);
    archive.Lasting("force_sensors", force_contact_);
    archive.Lasting("down", contact_);
    archive.Lasting("usual_load", usual_load_);
    archive.Lasting("belied_since", belied_since_);
    archive.Lasting("force_check", force_check_);
    archive.Lasting("forces_fail", forces_fail_);
    archive.Transient(unknown_since_, observers_, kinematic_, previous_joints_, airborne_, lifted_,
                      load_, loaded_at_, carried_, has_torques_, steps_on_stuck_forces_);
  }

 private:
  ContactSource SourceAt(Stamp stamp) const;
  void JudgeForces(Stamp stamp);
  void Set(int foot, bool contact);
  void Weigh(int foot, double load, double dt);
  bool FromTorques(const JointSample* joints, std::span<const robot::LegPosture> postures,
                   const ImuSample& imu, const Vector3& up);

  ContactConfig config_;
  double gravity_;
  const robot::Robot& robot_;
  int feet_;
  health::Monitor& monitor_;
  timing::Inbox<ContactSample> flags_;
  timing::Inbox<ForceSample> forces_;
  std::optional<Stamp> last_flags_;
  std::optional<Stamp> last_forces_;
  std::optional<Stamp> unknown_since_;
  ForceContact force_contact_;
  ForceCheck force_check_;
  std::array<MomentumObserver, kMaxFeet> observers_;
  KinematicContact kinematic_;
  std::optional<JointSample> previous_joints_;
  std::array<bool, kMaxFeet> airborne_{};
  std::array<bool, kMaxFeet> contact_{};
  std::array<bool, kMaxFeet> lifted_{};
  std::array<std::optional<double>, kMaxFeet> load_{};
  std::array<double, kMaxFeet> usual_load_{};  // In stance, in the source's unit.
  std::optional<Stamp> loaded_at_;             // When the forces last showed a foot down.
  double carried_ = 0;  // The share of the robot's weight that the torques have lately shown.
  bool sensed_ = false;
  bool has_torques_ = false;
  bool forces_fail_ = false;  // They are dead, stuck, or have shown no foot for a while.
  bool steps_on_stuck_forces_ = false;
  std::optional<Stamp> belied_since_;  // Since when the torques have shown one all the same.
};

}  // namespace surefoot::legs
