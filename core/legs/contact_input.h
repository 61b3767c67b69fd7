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

// Contact detection. With `contact.source: auto` it uses the first of these that is available:
// contact flags, working force sensors, joint torques, kinematics.
class ContactInput {
 public:
  ContactInput(const Config& config, const robot::Robot& robot, health::Monitor& monitor);

  void Add(const ContactSample& sample) { flags_.Push(sample); }
  void Add(const ForceSample& sample) { forces_.Push(sample); }

  // Processes the queued flags and forces up to `now`. `airborne` marks the feet that kinematics
  // show to be in swing.
  void Advance(Stamp now, const std::array<bool, kMaxFeet>& airborne);

  // Decides contact at a leg sample. `joints` is null if the robot sends foot positions instead.
  // `imu` has had its biases removed, and `up` is the world's z axis in the IMU frame.
  void Decide(Stamp stamp, const JointSample* joints, std::span<const robot::LegPosture> postures,
              const ImuSample& imu, const Vector3& up, std::span<const FootMotion> feet,
              const BodyMotion& body);

  bool contact(int foot) const { return contact_[foot]; }

  // The foot's load as a fraction of its usual load in stance, up to 1.
  double load(int foot) const;

  // False if, at the last decision, the configured source gave no contact state. Always true for
  // `auto`, which falls back on kinematics.
  bool known() const { return !unknown_since_ || config_.source == ContactSource::kAuto; }

  // Whether the last decision came from flags, forces or torques, rather than from kinematics.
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
    archive.Lasting("belied_since", contradicted_since_);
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
  double carried_ = 0;  // Total load by the torques, over the robot's weight; low-pass filtered.
  bool sensed_ = false;
  bool has_torques_ = false;
  bool forces_fail_ = false;  // The sensors are dead or stuck, or show no contact for a while.
  bool steps_on_stuck_forces_ = false;
  std::optional<Stamp>
      contradicted_since_;  // Since when other evidence has contradicted the forces.
};

}  // namespace surefoot::legs
