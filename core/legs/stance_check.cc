#include "core/legs/stance_check.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "core/health/advice.h"

namespace surefoot {
namespace {

using std::chrono_literals::operator""ms;

// Short beside a stance, and long enough for the body to turn by more than the encoders' noise.
constexpr Stamp kInterval = 40ms;

// A pair that disagrees by more than this is slipping, and says no more than that.
constexpr double kMostMissM = 0.01;

// An interval in which the body turns by less says nothing.
constexpr double kLeastTurn = 0.002;

// Set-up faults are there from the start, so the checks end after this many intervals.
constexpr int kVotesPerJudgement = 100;
constexpr int kMostVotes = 2000;

// An explanation wins if it leaves less than this share of the disagreement.
constexpr double kClearShare = 0.4;

// The 24 ways to mount a box squarely, the least turned first.
std::vector<Matrix3> SquareRotations() {
  std::vector<Matrix3> rotations;
  for (int first = 0; first < 6; ++first) {
    for (int second = 0; second < 6; ++second) {
      if (first % 3 == second % 3) continue;
      const Vector3 x = (first < 3 ? 1 : -1) * Vector3::Unit(first % 3);
      const Vector3 y = (second < 3 ? 1 : -1) * Vector3::Unit(second % 3);
      rotations.emplace_back() << x, y, x.cross(y);
    }
  }
  std::ranges::stable_sort(rotations, std::greater(),
                           [](const Matrix3& rotation) { return rotation.trace(); });
  return rotations;
}

Matrix3 Turn(const DeadReckoning& track, Stamp from, Stamp to) {
  return track.At(from).rotation.transpose() * track.At(to).rotation;
}

}  // namespace

StanceCheck::StanceCheck(const Config& config, const Robot& robot, Monitor& monitor)
    : config_(config), robot_(robot), monitor_(monitor) {
  for (const Matrix3& rotation : SquareRotations()) mountings_.push_back({rotation});
  std::vector<int>& same = assignments_.emplace_back().source;
  for (int i = 0; i < std::ssize(robot.legs); ++i) same.push_back(i);
  for (int axis = 0; axis < 3 && !robot.joint_names.empty(); ++axis) AddMirror(axis);
}

// Left for right, or front for rear, if the robot is symmetric about that axis of its IMU.
void StanceCheck::AddMirror(int axis) {
  const std::vector<double> zeros(robot_.joint_names.size());
  std::vector<Vector3> feet;
  double middle = 0;
  for (const Leg& leg : robot_.legs) {
    LegPosture posture;
    ForwardKinematics(leg, zeros, posture);
    middle += feet.emplace_back(posture.point)[axis] / static_cast<double>(robot_.legs.size());
  }
  Assignment mirror;
  for (size_t i = 0; i < feet.size(); ++i) {
    Vector3 image = feet[i];
    image[axis] = 2 * middle - image[axis];
    const auto twin = static_cast<size_t>(
        std::ranges::find_if(feet,
                             [&](const Vector3& foot) { return (foot - image).norm() < 0.02; }) -
        feet.begin());
    if (twin == i || twin == feet.size() ||
        robot_.legs[twin].segments.size() != robot_.legs[i].segments.size())
      return;
    mirror.source.push_back(static_cast<int>(twin));
  }
  assignments_.push_back(mirror);
}

StanceCheck::Feet StanceCheck::FeetUnder(const Assignment& assignment, const Sample& sample) const {
  Feet feet;
  feet.fill(Vector3::Zero());
  for (size_t i = 0; i < robot_.legs.size(); ++i) {
    const int source = assignment.source[i];
    if (sample.joints == nullptr || source == static_cast<int>(i)) {
      if (sample.measured[i]) feet[i] = sample.postures[i].point;
      continue;
    }
    JointValues position = sample.joints->position;
    const Leg& leg = robot_.legs[i];
    for (size_t k = 0; k < leg.segments.size(); ++k) {
      position[leg.segments[k].joint] =
          sample.joints->position[robot_.legs[source].segments[k].joint];
    }
    LegPosture posture;
    ForwardKinematics(leg, position, posture);
    feet[source] = posture.point;  // Where its contact is.
  }
  return feet;
}

void StanceCheck::Add(const Sample& sample, const DeadReckoning& track) {
  if (votes_ >= kMostVotes) return;
  held_ &= sample.contact & sample.measured;
  if (!snapshots_.empty() && sample.stamp < snapshots_.back().stamp) snapshots_.clear();
  if (!snapshots_.empty() && sample.stamp - snapshots_.back().stamp < kInterval) return;
  Snapshot& snapshot = snapshots_.emplace_back(
      Snapshot{sample.stamp, {}, sample.measured, held_, sample.contact, sample.specific_force});
  for (const Assignment& assignment : assignments_)
    snapshot.feet.push_back(FeetUnder(assignment, sample));
  held_ = sample.contact & sample.measured;
  for (; snapshots_.size() > 1 && snapshots_[1].stamp + OffsetVote::kReach < sample.stamp;
       snapshots_.pop_front()) {
    if (snapshots_[1].stamp - snapshots_[0].stamp < 4 * kInterval)
      Weigh(snapshots_[0], snapshots_[1], track);
  }
}

void StanceCheck::Weigh(const Snapshot& before, const Snapshot& after, const DeadReckoning& track) {
  const Matrix3 turn = Turn(track, before.stamp, after.stamp);
  if (LogSo3(turn).norm() < kLeastTurn) return;
  const auto miss2 = [&](size_t assignment, const Matrix3& before_from_after) {
    const Feet& a = before.feet[assignment];
    const Feet& b = after.feet[assignment];
    double sum = 0;
    for (size_t i = 0; i < robot_.legs.size(); ++i) {
      for (size_t j = 0; j < i && after.held[i]; ++j) {
        if (after.held[j])
          sum += std::min((before_from_after * (b[i] - b[j]) - (a[i] - a[j])).squaredNorm(),
                          Square(kMostMissM));
      }
    }
    return sum;
  };
  for (size_t k = 0; k < assignments_.size(); ++k) assignments_[k].cost += miss2(k, turn);
  for (Mounting& mounting : mountings_)
    mounting.cost += miss2(0, mounting.rotation * turn * mounting.rotation.transpose());
  if (after.held.count() > 1)
    offset_.Add([&](Stamp shift) {
      return miss2(0, Turn(track, before.stamp + shift, after.stamp + shift));
    });
  WeighHeights(after);
  if (++votes_ % kVotesPerJudgement == 0) Judge();
}

void StanceCheck::WeighHeights(const Snapshot& snapshot) {
  const Feet& feet = snapshot.feet[0];
  Vector3 center = Vector3::Zero();
  for (size_t i = 0; i < robot_.legs.size(); ++i)
    center += feet[i] / static_cast<double>(robot_.legs.size());
  if (snapshot.measured.count() < robot_.legs.size()) return;
  mean_force_ += snapshot.specific_force;
  mean_foot_ += center;
  const Vector3 up = -mean_foot_.normalized();
  for (size_t i = 0; i < robot_.legs.size(); ++i) {
    heights_[i].sum[snapshot.contact[i] ? 1 : 0] += up.dot(feet[i] - center);
    heights_[i].count[snapshot.contact[i] ? 1 : 0] += 1;
  }
}

void StanceCheck::Judge() {
  const Assignment& best = *std::ranges::min_element(assignments_, {}, &Assignment::cost);
  if (JudgeContacts()) return;
  const double as_configured = assignments_[0].cost;
  const double best_mounting = std::ranges::min(mountings_, {}, &Mounting::cost).cost;
  if (best.cost < kClearShare * as_configured && best.cost < best_mounting) {
    std::vector<std::string> pairs;
    for (int i = 0; i < std::ssize(best.source); ++i) {
      if (i < best.source[i])
        pairs.insert(pairs.end(), {robot_.legs[i].foot, robot_.legs[best.source[i]].foot});
    }
    monitor_.Diagnose(Finding::kLegsSwapped,
                      absl::StrCat("the legs agree with the gyro only when swapped in pairs. Set "
                                   "legs.swap_joints, and legs.swap_contacts likewise, to [",
                                   absl::StrJoin(pairs, ", "), "]."));
  } else if (const std::optional<double> offset = offset_.Offset(); !JudgeMounting() && offset) {
    monitor_.Diagnose(Finding::kLegsOffset,
                      OffsetVote::Advice(*offset, "legs.time_offset", config_.legs.time_offset));
  }
}

bool StanceCheck::JudgeMounting() {
  // A robot's feet are below its IMU, within this angle even if that sits at one end of it.
  const auto upright = [&](const Mounting& mounting) {
    return mean_foot_.isZero() ||
           (mounting.rotation * mean_force_).normalized().dot(-mean_foot_.normalized()) > 0.5;
  };
  const Mounting* best = nullptr;
  for (const Mounting& mounting : mountings_) {
    if (upright(mounting) && (best == nullptr || mounting.cost < best->cost)) best = &mounting;
  }
  if (best == nullptr ||
      (upright(mountings_[0]) && !(best->cost < kClearShare * mountings_[0].cost)))
    return false;
  monitor_.Diagnose(Finding::kImuMounting,
                    "its axes are not those of robot.imu_link, by what the legs show. Name the "
                    "right link, or set imu.rotation: " +
                        QuaternionText(best->rotation * config_.imu.rotation) + ".");
  return true;
}

bool StanceCheck::JudgeContacts() {
  constexpr double kFewest = 10;
  constexpr double kLeastRiseM = 0.005;
  std::vector<std::string> wrong;
  for (size_t i = 0; i < robot_.legs.size(); ++i) {
    const auto& [sum, count] = heights_[i];
    if (count[0] >= kFewest && count[1] >= kFewest &&
        sum[1] / count[1] > sum[0] / count[0] + kLeastRiseM)
      wrong.push_back(robot_.legs[i].foot);
  }
  if (wrong.size() < 2) return false;
  monitor_.Diagnose(
      Finding::kLegsSwapped,
      absl::StrCat(absl::StrJoin(wrong, ", "),
                   " are raised when they show contact, so legs are swapped. Pair them in "
                   "legs.swap_contacts or legs.swap_joints; for a LowState, set log.force_feet."));
  return true;
}

}  // namespace surefoot
