#include "core/legs/contact_input.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/lag.h"

namespace surefoot::legs {
namespace {

using std::chrono_literals::operator""ms;

constexpr size_t kContactCapacity = 4096;
constexpr Stamp kStale = 500ms;
// Forces that show no contact for this long are suspect: it exceeds the flight phase of a run.
constexpr Stamp kUnloaded = 300ms;
constexpr Stamp kSureOfDeadForces = 1000ms;

// Touchdown and lift-off thresholds on the load estimated from torques, as fractions of the robot's
// weight divided by its number of feet. Smaller loads can come from errors in the URDF's masses and
// from joint friction.
constexpr double kMakeWeightShare = 0.3;
constexpr double kBreakWeightShare = 0.2;

// The touchdown threshold for a foot that kinematics show to be in swing. It is higher because a
// URDF leaves out the motors' rotor inertia, which looks like a force on a foot that swings fast.
constexpr double kAirborneShare = 1;

// The time constant of a foot's usual load, which spans a few stances. If the source measures no
// load, the load fraction is taken as kLoneLoad for a single stance foot, and else kSharedLoad.
constexpr double kUsualLoadS = 0.5;
constexpr double kLoneLoad = 0.95;
constexpr double kSharedLoad = 0.7;

}  // namespace

ContactInput::ContactInput(const Config& config, const robot::Robot& robot,
                           health::Monitor& monitor)
    : config_(config.contact),
      gravity_(config.imu.gravity),
      robot_(robot),
      feet_(static_cast<int>(robot.legs.size())),
      monitor_(monitor),
      flags_(Sensor::kLegs, kContactCapacity, monitor),
      forces_(Sensor::kLegs, kContactCapacity, monitor),
      force_contact_(feet_, config.contact.force_threshold),
      force_check_(config.robot, monitor) {}

void ContactInput::Advance(Stamp now, const std::array<bool, kMaxFeet>& airborne) {
  airborne_ = airborne;
  while (flags_.Due(now)) {
    const ContactSample sample = flags_.Pop();
    last_flags_ = sample.stamp;
    if (SourceAt(sample.stamp) != ContactSource::kFlags) continue;
    for (int i = 0; i < feet_; ++i) Set(i, sample.contact[i]);
  }
  while (forces_.Due(now)) {
    const ForceSample sample = forces_.Pop();
    const double dt = Seconds(sample.stamp - last_forces_.value_or(sample.stamp));
    last_forces_ = sample.stamp;
    force_contact_.Update(sample, airborne);
    if (config_.source != ContactSource::kForces &&
        (config_.source != ContactSource::kAuto || last_flags_))
      continue;
    force_check_.Add(sample, force_contact_, airborne);
    for (int i = 0; i < feet_; ++i) {
      if (force_contact_.contact(i)) loaded_at_ = sample.stamp;
    }
    forces_fail_ =
        force_check_.dead() || force_check_.stuck() || !(loaded_at_ > sample.stamp - kUnloaded);
    if (SourceAt(sample.stamp) != ContactSource::kForces) continue;
    for (int i = 0; i < feet_; ++i) {
      Set(i, force_contact_.contact(i));
      Weigh(i, sample.force[i] - force_contact_.zero(i), dt);
    }
  }
}

void ContactInput::Decide(Stamp stamp, const JointSample* joints,
                          std::span<const robot::LegPosture> postures, const ImuSample& imu,
                          const Vector3& up, std::span<const FootMotion> feet,
                          const BodyMotion& body) {
  has_torques_ = joints != nullptr && !joints->effort.empty() && robot_.has_inertias;
  // Constant force readings may be right while the robot stands. Without torques to compare with,
  // the sensors count as failed only once the legs move.
  constexpr double kMovingSpeed = 0.03;
  steps_on_stuck_forces_ =
      force_check_.stuck() && (steps_on_stuck_forces_ || body.leg_speed > kMovingSpeed);
  const ContactSource source = SourceAt(stamp);
  // Flags may be sent only when they change, so they never go stale.
  const bool known =
      source == ContactSource::kFlags ? last_flags_.has_value()
      : source == ContactSource::kForces
          ? last_forces_ > stamp - kStale
          : source == ContactSource::kTorques && FromTorques(joints, postures, imu, up);
  sensed_ = known;
  if (known) {
    JudgeForces(stamp);
    unknown_since_.reset();
    return;
  }
  const bool by_kinematics =
      source == ContactSource::kKinematics || config_.source == ContactSource::kAuto;
  const std::bitset<kMaxFeet> down = by_kinematics ? kinematic_.Update(feet, body) : 0;
  for (int i = 0; i < feet_; ++i) Set(i, down[i]);
  if (config_.source == ContactSource::kKinematics) return;
  if (!unknown_since_) unknown_since_ = stamp;
  if (stamp - *unknown_since_ < kStale) return;
  if (source == ContactSource::kTorques && has_torques_) {
    monitor_.Report(Sensor::kLegs, health::Kind::kContact,
                    "by the joints' efforts the feet pull the robot down, so those have the wrong "
                    "sign and are not used. Negate them in the driver.");
  } else if (config_.source == ContactSource::kAuto && steps_on_stuck_forces_) {
    monitor_.Report(Sensor::kLegs, health::Kind::kContact,
                    "the force sensors do not change while the robot steps, so they look dead. "
                    "Contact is told from how the feet move instead. Repair them.");
  } else if (config_.source == ContactSource::kAuto) {
    monitor_.Report(
        Sensor::kLegs, health::Kind::kContact,
        "no flags, forces or torques show contact, so it is told from how the feet move. "
        "Send one of them if the robot has it, or set contact.source: kinematics.");
  } else {
    monitor_.Report(
        Sensor::kLegs, health::Kind::kContact,
        "nothing arrives from contact.source, so the legs are not used. Send it, or set "
        "contact.source: auto.");
  }
}

void ContactInput::JudgeForces(Stamp stamp) {
  const bool by_torques = SourceAt(stamp) == ContactSource::kTorques;
  // Report failed force sensors only if other evidence contradicts them. A lifted robot rightly
  // shows no load, and a simulator's forces may be exactly constant.
  const bool contradicted =
      forces_fail_ && last_forces_ > stamp - kStale &&
      (by_torques ? std::ranges::count(contact_, true) > 0 &&
                        (force_check_.dead() || !(loaded_at_ > stamp - kUnloaded) ||
                         contradicted_since_ || std::ranges::count(airborne_, true) > 0)
                  : force_check_.dead() && loaded_at_ > stamp - kUnloaded);
  if (!forces_fail_) {
    contradicted_since_.reset();
    return monitor_.Close(Sensor::kLegs, health::Kind::kDeadForces);
  }
  if (!contradicted) return;
  if (!contradicted_since_) contradicted_since_ = stamp;
  if ((by_torques && stamp - *contradicted_since_ < kSureOfDeadForces) ||
      monitor_.IsOpen(Sensor::kLegs, health::Kind::kDeadForces))
    return;
  monitor_.Open(
      Sensor::kLegs, health::Kind::kDeadForces,
      force_check_.Culprit() +
          (by_torques ? " The joint torques are used instead. Repair the sensors, or set "
                        "contact.source: torques."
                      : " Repair it, or send joint efforts and set contact.source: torques."),
      by_torques ? health::Spoils::kNothing : health::Spoils::kAllButTilt);
}

void ContactInput::Clear() {
  flags_.Clear();
  forces_.Clear();
  last_flags_ = last_forces_ = unknown_since_ = loaded_at_ = contradicted_since_ = std::nullopt;
  previous_joints_.reset();
  force_contact_ = ForceContact(feet_, config_.force_threshold);
}

ContactSource ContactInput::SourceAt(Stamp stamp) const {
  if (config_.source != ContactSource::kAuto) return config_.source;
  if (last_flags_) return ContactSource::kFlags;
  if (last_forces_ > stamp - kStale && !(has_torques_ ? forces_fail_ : steps_on_stuck_forces_))
    return ContactSource::kForces;
  return has_torques_ ? ContactSource::kTorques : ContactSource::kKinematics;
}

void ContactInput::Set(int foot, bool contact) {
  contact_[foot] = contact;
  lifted_[foot] = lifted_[foot] || !contact;
  load_[foot].reset();
}

double ContactInput::load(int foot) const {
  if (load_[foot]) return *load_[foot];
  return std::ranges::count(contact_, true) == 1 ? kLoneLoad : kSharedLoad;
}

void ContactInput::Weigh(int foot, double load, double dt) {
  load_[foot] = 0;
  if (!contact_[foot] || !(load > 0)) return;
  double& usual = usual_load_[foot];
  usual += base::LagGain(dt, kUsualLoadS) * (load - usual);
  load_[foot] = load < usual ? load / usual : 1;
}

bool ContactInput::FromTorques(const JointSample* joints,
                               std::span<const robot::LegPosture> postures, const ImuSample& imu,
                               const Vector3& up) {
  if (!has_torques_ || joints == nullptr) return false;
  const bool running = previous_joints_ && joints->stamp - previous_joints_->stamp < kUnloaded / 3;
  const double dt = running ? Seconds(joints->stamp - previous_joints_->stamp) : 0;
  JointSample sample = *joints;
  if (sample.velocity.empty()) {
    sample.velocity.resize(sample.position.size());
    for (size_t j = 0; running && j < sample.position.size(); ++j) {
      sample.velocity[j] = (sample.position[j] - previous_joints_->position[j]) / dt;
    }
  }
  const double gain = 1 - std::exp(-config_.observer_bandwidth * dt);
  const double share = robot_.mass * gravity_ / feet_;
  std::array<double, kMaxFeet> loads{};
  for (int i = 0; i < feet_; ++i)
    loads[i] = up.dot(observers_[i].Update(robot_.legs[i], postures[i], sample, imu, dt, gain));
  previous_joints_ = std::move(sample);
  // The ground cannot pull, so a negative total load means that the efforts have the wrong sign.
  // The exception is feet that appear above the body: then it is the IMU that is upside down.
  const double carried = std::accumulate(loads.begin(), loads.end(), 0.) / (share * feet_);
  carried_ += base::LagGain(dt, kUsualLoadS) * (carried - carried_);
  if (carried_ < -kMakeWeightShare && up.dot(postures[0].point) < 0) return false;
  for (int i = 0; i < feet_; ++i) {
    const double least = contact_[i]    ? kBreakWeightShare
                         : airborne_[i] ? kAirborneShare
                                        : kMakeWeightShare;
    Set(i, loads[i] > least * share);
    Weigh(i, loads[i], dt);
  }
  return true;
}

}  // namespace surefoot::legs
