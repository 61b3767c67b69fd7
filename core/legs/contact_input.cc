#include "core/legs/contact_input.h"

#include <algorithm>
#include <cmath>

namespace surefoot {
namespace {

using std::chrono_literals::operator""ms;

constexpr size_t kCapacity = 4096;
constexpr Stamp kStale = 500ms;

// Of a foot's share of the robot's weight. Below this lie the errors of a URDF's masses, and the
// friction of the joints.
constexpr double kMakeShare = 0.3;
constexpr double kBreakShare = 0.2;

// A URDF leaves out the inertia of the motors' rotors, which looks like a force on a foot that
// swings fast.
constexpr double kAirborneShare = 1;

}  // namespace

ContactInput::ContactInput(const Config& config, const Robot& robot, Monitor& monitor)
    : config_(config.contact),
      gravity_(config.imu.gravity),
      robot_(robot),
      feet_(static_cast<int>(robot.legs.size())),
      monitor_(monitor),
      flags_(Sensor::kLegs, kCapacity, monitor),
      forces_(Sensor::kLegs, kCapacity, monitor),
      force_contact_(feet_, config.contact.force_threshold),
      force_check_(config.robot, monitor) {}

void ContactInput::Add(const ForceSample& sample) {
  if (!std::ranges::all_of(sample.force, [](double force) { return std::abs(force) < 1e15; })) {
    return monitor_.Reject(Sensor::kLegs, kNotFinite);
  }
  forces_.Push(sample);
}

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
    last_forces_ = sample.stamp;
    force_contact_.Update(sample, airborne);
    if (SourceAt(sample.stamp) != ContactSource::kForces) continue;
    force_check_.Add(sample, force_contact_, airborne);
    for (int i = 0; i < feet_; ++i) Set(i, force_contact_.contact(i));
  }
}

void ContactInput::Decide(Stamp stamp, const JointSample* joints,
                          std::span<const LegPosture> postures, const ImuSample& imu,
                          const Vector3& up) {
  const ContactSource source = SourceAt(stamp);
  // Flags may be sent only when they change, so they never go stale.
  const bool known = source == ContactSource::kFlags    ? last_flags_.has_value()
                     : source == ContactSource::kForces ? last_forces_ > stamp - kStale
                                                        : FromTorques(joints, postures, imu, up);
  if (known) {
    unknown_since_.reset();
    return;
  }
  for (int i = 0; i < feet_; ++i) Set(i, false);
  if (!unknown_since_) unknown_since_ = stamp;
  if (stamp - *unknown_since_ < kStale) return;
  if (config_.source == ContactSource::kFlags || config_.source == ContactSource::kForces) {
    monitor_.Fault(Sensor::kLegs,
                   "nothing arrives from contact.source, so the legs are not used. Send it, or set "
                   "contact.source: auto.");
  } else if (joints != nullptr && !joints->effort.empty()) {
    monitor_.Fault(
        Sensor::kLegs,
        "the URDF gives the legs no inertias, so torques cannot show contact and the legs are not "
        "used. Add <inertial> elements, or send contact flags or foot forces.");
  } else {
    monitor_.Fault(Sensor::kLegs,
                   "nothing shows contact, so the legs are not used. Send contact flags, foot "
                   "forces, or joint efforts with a URDF that has inertias.");
  }
}

void ContactInput::Clear() {
  flags_.Clear();
  forces_.Clear();
  last_flags_ = last_forces_ = unknown_since_ = std::nullopt;
  previous_joints_.reset();
  force_contact_ = ForceContact(feet_, config_.force_threshold);
}

ContactSource ContactInput::SourceAt(Stamp stamp) const {
  if (config_.source != ContactSource::kAuto) return config_.source;
  if (last_flags_) return ContactSource::kFlags;
  return last_forces_ > stamp - kStale ? ContactSource::kForces : ContactSource::kTorques;
}

void ContactInput::Set(int foot, bool contact) {
  contact_[foot] = contact;
  lifted_[foot] = lifted_[foot] || !contact;
}

bool ContactInput::FromTorques(const JointSample* joints, std::span<const LegPosture> postures,
                               const ImuSample& imu, const Vector3& up) {
  if (joints == nullptr || joints->effort.empty() || !robot_.has_inertias) return false;
  const bool running = previous_joints_ && joints->stamp - previous_joints_->stamp < kStale;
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
  for (int i = 0; i < feet_; ++i) {
    const double load =
        up.dot(observers_[i].Update(robot_.legs[i], postures[i], sample, imu, dt, gain));
    Set(i, load > (contact_[i] ? kBreakShare : airborne_[i] ? kAirborneShare : kMakeShare) * share);
  }
  previous_joints_ = std::move(sample);
  return true;
}

}  // namespace surefoot
