#include "core/robot/articulated_extrinsics.h"

#include "core/robot/kinematics.h"

namespace surefoot::robot {
namespace {

// The base is asked for only at the newest step, which the legs may lead by this much.
constexpr Stamp kLead = std::chrono::milliseconds(300);
constexpr size_t kMostSamples = 16384;

// Without rates, positions are differenced over this long, so that an encoder's steps do not show.
constexpr Stamp kRateSpan = std::chrono::milliseconds(10);

LegPosture PostureOf(const Leg& way, const JointValues& positions) {
  LegPosture posture;
  ForwardKinematics(way, positions, posture);
  return posture;
}

}  // namespace

ArticulatedExtrinsics::ArticulatedExtrinsics(const Robot& robot, Stamp history) : robot_(robot) {
  if (!robot.base.segments.empty()) kept_ = kLead;
  for (const Sensor sensor : kAllSensors) {
    if (moves(sensor)) kept_ = history + kLead;
  }
}

void ArticulatedExtrinsics::Add(const JointSample& sample) {
  if (kept_ == Stamp() || (!joints_.empty() && sample.stamp <= joints_.back().stamp)) return;
  joints_.PushBack(sample);
  while (joints_.front().stamp < sample.stamp - kept_ || joints_.size() > kMostSamples)
    joints_.PopFront();
}

size_t ArticulatedExtrinsics::IndexAt(Stamp stamp) const {
  return std::max<size_t>(
             joints_.PartitionPoint([&](const JointSample& each) { return each.stamp <= stamp; }),
             1) -
         1;
}

JointValues ArticulatedExtrinsics::PositionsAt(Stamp stamp) const {
  if (joints_.empty()) return JointValues(robot_.joint_names.size(), 0.);
  const size_t i = IndexAt(stamp);
  JointValues positions = joints_[i].position;
  if (i + 1 == joints_.size() || stamp < joints_[i].stamp) return positions;
  const double share =
      Seconds(stamp - joints_[i].stamp) / Seconds(joints_[i + 1].stamp - joints_[i].stamp);
  for (size_t j = 0; j < positions.size(); ++j)
    positions[j] += share * (joints_[i + 1].position[j] - positions[j]);
  return positions;
}

JointValues ArticulatedExtrinsics::RatesAt(Stamp stamp) const {
  const JointSample& sample = joints_[IndexAt(stamp)];
  if (!sample.velocity.empty()) return sample.velocity;
  JointValues rates = PositionsAt(sample.stamp - kRateSpan);
  for (size_t j = 0; j < rates.size(); ++j)
    rates[j] = (sample.position[j] - rates[j]) / Seconds(kRateSpan);
  return rates;
}

Pose ArticulatedExtrinsics::Swing(Sensor sensor, Stamp stamp) const {
  if (!moves(sensor)) return {};
  const Leg& way = robot_.mounts[sensor];
  return PostureOf(way, PositionsAt(stamp)).foot *
         PostureOf(way, JointValues(robot_.joint_names.size(), 0.)).foot.Inverse();
}

Pose ArticulatedExtrinsics::BodyFromBase(Stamp stamp) const {
  return PostureOf(robot_.base, PositionsAt(stamp)).foot;
}

void ArticulatedExtrinsics::DescribeBase(Stamp stamp, Estimate& estimate) const {
  const Leg& way = robot_.base;
  estimate.body_from_base = way.last_from_foot;
  if (way.segments.empty()) return;
  const LegPosture posture = PostureOf(way, PositionsAt(stamp));
  estimate.body_from_base = posture.foot;
  if (joints_.empty() || joints_.back().stamp < stamp - kLead) return;
  const JointValues rates = RatesAt(stamp);
  for (size_t i = 0; i < way.segments.size(); ++i) {
    const Segment& segment = way.segments[i];
    const double rate = segment.multiplier * rates[segment.joint];
    estimate.base_motion.head<3>() += rate * posture.joints[i].jacobian;
    if (!segment.prismatic) estimate.base_motion.tail<3>() += rate * posture.joints[i].axis;
  }
}

}  // namespace surefoot::robot
