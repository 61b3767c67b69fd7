#include "client/calibrate/feet.h"

#include "core/base/status.h"
#include "core/legs/leg_calibration.h"
#include "core/lie/so3.h"
#include "core/robot/kinematics.h"

namespace surefoot::calibrate {
namespace {

// Short beside a stance, and long enough for the body to move by more than the encoders' noise.
constexpr Stamp kInterval = std::chrono::milliseconds(39);
// A foot is still settling, or already leaving, this near the ends of its stance.
constexpr Stamp kMargin = std::chrono::milliseconds(15);

using Ends = std::array<std::optional<Hold::End>, kMaxFeet>;

Ends EndsOf(const JointSample& sample, const robot::Robot& robot) {
  Ends ends;
  robot::LegPosture posture;
  for (size_t i = 0; sample.position.size() == robot.joint_names.size() && i < robot.legs.size();
       ++i) {
    const robot::Leg& leg = robot.legs[i];
    robot::ForwardKinematics(leg, sample.position, posture);
    Hold::End end = {.foot = {posture.foot.rotation, posture.point}};
    const std::vector<int> own = OwnJoints(leg);
    for (size_t k = 0; k < leg.segments.size(); ++k) {
      const auto place = std::ranges::find(own, leg.segments[k].joint);
      if (place != own.end())
        end.by_joints.col(place - own.begin()) +=
            leg.segments[k].multiplier * posture.joints[k].jacobian;
    }
    if (!leg.shape.wheel()) ends[i] = end;
  }
  return ends;
}

Ends EndsOf(const FeetSample& sample) {
  Ends ends;
  for (size_t i = 0; i < ends.size(); ++i) {
    if (sample.measured[i]) ends[i] = Hold::End{.foot = {.position = sample.position[i]}};
  }
  return ends;
}

std::bitset<kMaxFeet> DownThroughout(const Pass& pass, Stamp from, Stamp to) {
  if (from < pass.moments.front().stamp || to > pass.moments.back().stamp) return 0;
  std::bitset<kMaxFeet> down = pass.At(to).down;
  for (const Pass::Moment* moment = &pass.At(from); moment->stamp < to; ++moment)
    down &= moment->down;
  return down;
}

}  // namespace

std::vector<int> OwnJoints(const robot::Leg& leg) {
  std::vector<int> joints;
  for (const robot::Segment& segment : leg.segments) {
    if (segment.carries_foot && joints.size() < kMostJoints &&
        std::ranges::count(joints, segment.joint) == 0)
      joints.push_back(segment.joint);
  }
  return joints;
}

absl::StatusOr<std::vector<Hold>> FindHolds(const Walk& walk, const Config& config,
                                            const robot::Robot& robot, const Pass& pass) {
  SUREFOOT_ASSIGN_OR_RETURN(const legs::LegCalibration calibration,
                            legs::LegCalibration::Create(config, robot));
  std::vector<Hold> holds;
  if (pass.moments.empty()) return holds;
  Ends before;
  Stamp last = -kMaxStamp;
  for (const Measurement& measurement : walk.streams[Sensor::kLegs]) {
    const Stamp stamp = timing::StampOf(measurement) + FromSeconds(config.legs.time_offset);
    if (stamp < last + kInterval) continue;
    Ends now;
    if (const auto* joints = std::get_if<JointSample>(&measurement)) {
      JointSample sample = *joints;
      calibration.Apply(sample);
      now = EndsOf(sample, robot);
    } else if (const auto* feet = std::get_if<FeetSample>(&measurement)) {
      now = EndsOf(*feet);
    } else {
      continue;
    }
    const std::bitset<kMaxFeet> down =
        stamp < last + 3 * kInterval ? DownThroughout(pass, last - kMargin, stamp + kMargin) : 0;
    for (int i = 0; i < kMaxFeet; ++i) {
      std::optional<Hold::End>& end = now[i];
      if (end && !end->foot.position.allFinite()) end.reset();
      if (!end) continue;
      end->stamp = stamp;
      if (const std::optional<Hold::End>& first = before[i]; first && down[i])
        holds.push_back({i, {*first, *end}});
    }
    before = now;
    last = stamp;
  }
  return holds;
}

std::pair<Vector3, Vector3> RollOf(const Hold& hold, const robot::Robot& robot, const Path& path) {
  const auto& [first, second] = hold.ends;
  const robot::Leg& leg = robot.legs[hold.leg];
  if (leg.segments.empty()) return {Vector3::Zero(), Vector3::Zero()};
  const Matrix3 body = path.At(first.stamp).rotation;
  const Matrix3 before = body * first.foot.rotation;
  const Matrix3 after =
      body * path.preintegration().Between(first.stamp, second.stamp).turn * second.foot.rotation;
  const Vector3 turn = lie::LogSo3(after * before.transpose());
  return {turn.cross(after * leg.shape.Lever(after.row(2))), turn.cross(Vector3::UnitZ())};
}

}  // namespace surefoot::calibrate
