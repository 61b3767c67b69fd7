#include "client/logs/ros/decoders.h"

#include <algorithm>
#include <limits>

#include "client/library/measurements.h"
#include "client/logs/ros/low_state.h"
#include "client/logs/ros/messages.h"

namespace surefoot::ros {
namespace {

// Empty if the message has too few.
std::vector<double> Pick(const std::vector<size_t>& slots, const std::vector<double>& values) {
  std::vector<double> picked;
  picked.reserve(slots.size());
  for (const size_t slot : slots) {
    if (slot >= values.size()) return {};
    picked.push_back(values[slot]);
  }
  return picked;
}

}  // namespace

bool TopicDecoder::operator()(const files::RawMessage& raw, v1::Measurement& measurement) {
  constexpr int64_t kDayNs = 86'400'000'000'000;
  measurement.Clear();
  decode_(raw, measurement);
  unstamped_ = measurement.stamp_ns() == 0 ? unstamped_ + 1 : 0;
  if (unstamped_ > 1 || (unstamped_ == 1 && raw.recorded_ns > kDayNs))
    measurement.set_stamp_ns(std::clamp(raw.recorded_ns, int64_t{0}, kMaxStamp.count()));
  return measurement.kind_case() != v1::Measurement::KIND_NOT_SET;
}

Decoder JointStateDecoder(std::vector<std::string> joints) {
  const size_t count = joints.size();
  const std::vector<double> unknown(count, std::numeric_limits<double>::quiet_NaN());
  return [joints = std::move(joints), position = unknown, velocity = unknown, effort = unknown,
          fresh = std::vector<bool>(count), named = false, message = v1::Measurement()](
             const files::RawMessage& raw, v1::Measurement& measurement) mutable {
    if (message.has_joints()) message.mutable_joints()->Clear();
    DecodeJointState(raw, message);
    const v1::Joints& sent = message.joints();
    for (int i = 0; i < sent.position_size(); ++i) {
      const auto j = static_cast<size_t>(std::ranges::find(joints, sent.names(i)) - joints.begin());
      if (j == joints.size()) continue;
      fresh[j] = true;
      position[j] = sent.position(i);
      if (!sent.velocity().empty()) velocity[j] = sent.velocity(i);
      if (!sent.effort().empty()) effort[j] = sent.effort(i);
    }
    if (std::find(fresh.begin(), fresh.end(), false) != fresh.end()) return;
    fresh.assign(fresh.size(), false);
    measurement = JointsMeasurement(
        message.stamp_ns(), std::span(joints).first(std::exchange(named, true) ? 0 : joints.size()),
        position, velocity, effort);
  };
}

Decoder LowStateImuDecoder() {
  return [decoder = LowStateDecoder()](const files::RawMessage& raw,
                                       v1::Measurement& measurement) mutable {
    const LowState s = decoder.Decode(raw);
    measurement = ImuMeasurement(s.stamp_ns, {s.gyroscope[0], s.gyroscope[1], s.gyroscope[2]},
                                 {s.accelerometer[0], s.accelerometer[1], s.accelerometer[2]});
  };
}

Decoder LowStateJointsDecoder(std::vector<std::string> joints, std::vector<size_t> slots) {
  return [decoder = LowStateDecoder(), joints = std::move(joints), slots = std::move(slots)](
             const files::RawMessage& raw, v1::Measurement& measurement) mutable {
    const LowState s = decoder.Decode(raw);
    const std::vector<double> position = Pick(slots, s.position);
    if (position.empty()) throw std::runtime_error("it has fewer motors than log.motor_joints");
    measurement = JointsMeasurement(s.stamp_ns, joints, position, Pick(slots, s.velocity),
                                    Pick(slots, s.effort));
  };
}

Decoder LowStateForcesDecoder(std::vector<size_t> slots) {
  return [decoder = LowStateDecoder(), slots = std::move(slots)](
             const files::RawMessage& raw, v1::Measurement& measurement) mutable {
    const LowState state = decoder.Decode(raw);
    const std::vector<double> forces = Pick(slots, state.foot_force);
    if (forces.empty()) throw std::runtime_error("it has fewer forces than log.force_feet");
    measurement = FootForcesMeasurement(state.stamp_ns, forces);
  };
}

std::vector<std::vector<std::string>> UnitreeMotors(const std::string& urdf) {
  std::vector<std::string> quadruped;
  const std::array<std::string, 4> legs = {"FR", "FL", "RR", "RL"};
  for (const std::string& leg : legs)
    quadruped.insert(quadruped.end(),
                     {leg + "_hip_joint", leg + "_thigh_joint", leg + "_calf_joint"});
  for (const std::string& leg : legs) quadruped.push_back(leg + "_foot_joint");  // Wheels.

  const std::vector<std::string> h1 = {"right_hip_roll_joint", "right_hip_pitch_joint",
                                       "right_knee_joint",     "left_hip_roll_joint",
                                       "left_hip_pitch_joint", "left_knee_joint",
                                       "torso_joint",          "left_hip_yaw_joint",
                                       "right_hip_yaw_joint",  "",
                                       "left_ankle_joint",     "right_ankle_joint"};
  // An H1-2 names its legs' joints as a G1 does, but has them in another order, and has no waist.
  if (urdf.find("waist_yaw_joint") == std::string::npos) return {quadruped, h1};

  std::vector<std::string> g1;
  for (const std::string side : {"left_", "right_"}) {
    for (const char* joint :
         {"hip_pitch", "hip_roll", "hip_yaw", "knee", "ankle_pitch", "ankle_roll"})
      g1.push_back(side + joint + "_joint");
  }
  g1.insert(g1.end(), {"waist_yaw_joint", "waist_roll_joint", "waist_pitch_joint"});
  return {quadruped, g1};
}

}  // namespace surefoot::ros
