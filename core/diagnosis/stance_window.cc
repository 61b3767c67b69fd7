#include "core/diagnosis/stance_window.h"

#include "core/base/lag.h"
#include "core/lie/so3.h"
#include "core/robot/kinematics.h"

namespace surefoot::diagnosis {
namespace {

using std::chrono_literals::operator""ms;

constexpr Stamp kSpacing = 9ms;
constexpr size_t kMostIntegrals = 2048;
// Further than any offset that is tried.
constexpr size_t kIntegralsKept = 256;
constexpr double kLongestIntervalS = 0.16;
// The mean specific force over about this long is gravity.
constexpr double kGravityS = 0.4;
// A foot that disagrees by much more than this is slipping, and says no more than that.
constexpr double kMostMissM = 0.005;

double Cost(const Vector3& miss) {
  return miss.squaredNorm() / (miss.squaredNorm() + Square(kMostMissM));
}

}  // namespace

void StanceWindow::Add(const model::Motion& motion) {
  const double dt = Seconds(motion.stamp - running_.stamp);
  if (integrals_.empty() || dt > 1 || dt < 0) {
    running_ = {motion.stamp};
    integrals_.Clear();
  } else {
    running_ = {motion.stamp, running_.turn + dt * motion.angular_velocity,
                running_.speed + dt * motion.specific_force,
                running_.distance + dt * (running_.speed + 0.5 * dt * motion.specific_force)};
    if (motion.stamp - integrals_.back().stamp < kSpacing) return;
  }
  if (integrals_.size() == kMostIntegrals) integrals_.PopFront();
  integrals_.PushBack(running_);
}

void StanceWindow::Clear() {
  snapshots_.Clear();
  while (integrals_.size() > kIntegralsKept) integrals_.PopFront();
  if (integrals_.empty()) return;
  // They grow with the square of time, and would lose their precision.
  const Integrals first = integrals_.front();
  const auto rebase = [&](Integrals& each) {
    each = {each.stamp, each.turn - first.turn, each.speed - first.speed,
            each.distance - first.distance - Seconds(each.stamp - first.stamp) * first.speed};
  };
  for (size_t i = 0; i < integrals_.size(); ++i) rebase(integrals_[i]);
  rebase(running_);
}

StanceWindow::Integrals StanceWindow::At(Stamp stamp, size_t& cursor) const {
  while (cursor + 2 < integrals_.size() && integrals_[cursor + 1].stamp < stamp) ++cursor;
  const Integrals& a = integrals_[cursor];
  const Integrals& b = integrals_[cursor + 1];
  const double length = Seconds(b.stamp - a.stamp);
  const double along = Seconds(stamp - a.stamp) / length;  // Beyond its ends, it runs straight on.
  return {stamp, a.turn + along * (b.turn - a.turn), a.speed + along * (b.speed - a.speed),
          a.distance +
              along * (b.distance - a.distance - 0.5 * (1 - along) * length * (b.speed - a.speed))};
}

StanceWindow::Feet StanceWindow::PlaceFeet(const FaultHypothesis& hypothesis,
                                           const Snapshot& snapshot) const {
  Feet feet = snapshot.feet;
  if (!hypothesis.ChangesJoints() || snapshot.joints.empty()) return feet;
  JointValues joints = snapshot.joints;
  for (size_t i = 0; i < robot_.legs.size(); ++i) {
    const robot::Leg& leg = robot_.legs[i];
    bool changed = hypothesis.joints[i] != i;
    for (size_t k = 0; k < leg.segments.size(); ++k) {
      const auto joint = static_cast<size_t>(leg.segments[k].joint);
      const bool reversed = joint < hypothesis.reversed.size() && hypothesis.reversed[joint];
      joints[joint] = (reversed ? -1 : 1) *
                      snapshot.joints[robot_.legs[hypothesis.joints[i]].segments[k].joint];
      changed = changed || reversed;
    }
    if (changed) feet[i] = robot::FootPoint(leg, joints);
  }
  return feet;
}

void StanceWindow::Prepare(const FaultHypothesis& hypothesis, size_t first, size_t count) {
  const Vector3 up = (integrals_.back().speed - integrals_.front().speed).normalized();
  const Matrix3 gyro = hypothesis.rotation * hypothesis.gyro_scale.asDiagonal() *
                       (Matrix3::Identity() + (hypothesis.turn_scale - 1) * up * up.transpose());
  const Matrix3 force = hypothesis.rotation * hypothesis.force_signs.asDiagonal();
  const Stamp offset = FromSeconds(hypothesis.offset_s);
  intervals_.resize(count);
  const Stamp begin = snapshots_[first].stamp + offset - 10ms;
  const size_t after_begin =
      integrals_.PartitionPoint([&](const Integrals& each) { return each.stamp < begin; });
  size_t cursor = std::clamp<size_t>(after_begin, 1, integrals_.size() - 1) - 1;
  Integrals before = At(begin, cursor);
  for (size_t k = 0; k < count; ++k) {
    const Integrals now = At(snapshots_[first + k].stamp + offset, cursor);
    Interval& interval = intervals_[k];
    interval.seconds = Seconds(now.stamp - before.stamp);
    interval.turn = lie::ExpSo3(gyro * (now.turn - before.turn));
    interval.mean_speed = force * (now.distance - before.distance) / interval.seconds;
    interval.force = force * (now.speed - before.speed) / interval.seconds;
    before = now;
  }
  // Smoothed forwards and then backwards, so that it does not lag.
  Vector3 gravity = Vector3::Zero();
  const size_t first_few = std::min<size_t>(count, 12);
  for (size_t k = 0; k < first_few; ++k)
    gravity += intervals_[k].force / static_cast<double>(first_few);
  for (Interval& interval : intervals_) {
    gravity = interval.turn.transpose() * gravity;
    interval.gravity = gravity +=
        base::LagGain(interval.seconds, kGravityS) * (interval.force - gravity);
  }
  for (size_t k = count; k-- > 0;) {
    Interval& interval = intervals_[k];
    interval.gravity = gravity +=
        base::LagGain(interval.seconds, kGravityS) * (interval.gravity - gravity);
    gravity = interval.turn * gravity;
  }
}

int StanceWindow::MisfitFrom(size_t first, const FaultHypothesis& hypothesis, size_t count,
                             std::vector<double>& costs, double enough) {
  costs.assign(count, 0);
  if (integrals_.size() < 2) return 0;
  Prepare(hypothesis, first, count);
  int comparisons = 0;
  double under = 0;
  double sum = 0;
  std::array<Feet, 3> placed = {PlaceFeet(hypothesis, snapshots_[first]),
                                PlaceFeet(hypothesis, snapshots_[first + 1])};
  for (size_t k = 1; k + 1 < count && sum <= enough; sum += costs[k++]) {
    const Feet& last_feet = placed[(k - 1) % 3];
    const Feet& feet = placed[k % 3];
    const Feet& next_feet = placed[(k + 1) % 3] = PlaceFeet(hypothesis, snapshots_[first + k + 1]);
    const Interval& now = intervals_[k];
    const Interval& next = intervals_[k + 1];
    if (std::max(now.seconds, next.seconds) > kLongestIntervalS) continue;
    const double seconds = (now.seconds + next.seconds) / 2;
    const Vector3 speeding = next.mean_speed - now.mean_speed - seconds * now.gravity;
    std::array<Vector3, kMaxFeet> moves;
    size_t held = 0;
    for (size_t i = 0; i < robot_.legs.size(); ++i) {
      if (!snapshots_[first + k].held[hypothesis.contacts[i]]) continue;
      const Vector3 move = feet[i] - now.turn.transpose() * last_feet[i];
      for (size_t j = 0; j < held; ++j, ++comparisons) costs[k] += Cost(move - moves[j]);
      moves[held++] = move;
      under -= feet[i].dot(now.gravity);
      if (!snapshots_[first + k + 1].held[hypothesis.contacts[i]]) continue;
      costs[k] += Cost(seconds * ((next.turn * next_feet[i] - feet[i]) / next.seconds -
                                  move / now.seconds + speeding));
      ++comparisons;
    }
  }
  // Whatever else fits, a robot's stance feet are below it.
  if (under < 0)
    for (double& cost : costs) cost = 2 * cost + 0.1;
  return comparisons;
}

}  // namespace surefoot::diagnosis
