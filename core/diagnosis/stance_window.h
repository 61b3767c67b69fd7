#pragma once

#include <limits>

#include "core/base/archive.h"
#include "core/base/ring.h"
#include "core/diagnosis/fault_hypothesis.h"
#include "core/measurements.h"
#include "core/model/motion.h"

namespace surefoot::diagnosis {

// Some seconds of the legs and the raw IMU, and how well they agree under a fault hypothesis. It
// needs no estimate: the line between two stance feet is fixed in the world, so in the body it must
// turn against the gyro; and over a stance foot the body must accelerate as the accelerometer says.
class StanceWindow {
 public:
  explicit StanceWindow(const robot::Robot& robot) : robot_(robot) {}

  struct Snapshot {
    Stamp stamp{};
    JointValues joints;  // Empty if the robot does its own kinematics.
    std::array<Vector3, kMaxFeet> feet{};
    std::bitset<kMaxFeet> held;  // Since the snapshot before.

    void Serialize(base::Archive archive) { archive.Transient(stamp, joints, feet, held); }
  };

  void Add(const model::Motion& motion);
  base::Ring<Snapshot>& snapshots() { return snapshots_; }
  // Forgets all but what later snapshots need.
  void Clear();

  // Fills in the disagreement at each of the first `count` snapshots. Returns how many comparisons
  // that sums, each of which adds less than 1. It stops once the sum is over `enough`.
  int Misfit(const FaultHypothesis& hypothesis, size_t count, std::vector<double>& costs,
             double enough = std::numeric_limits<double>::infinity()) {
    return MisfitFrom(0, hypothesis, count, costs, enough);
  }

  // The same for the `count` snapshots from `first` on.
  int MisfitFrom(size_t first, const FaultHypothesis& hypothesis, size_t count,
                 std::vector<double>& costs,
                 double enough = std::numeric_limits<double>::infinity());

  void Serialize(base::Archive archive) { archive.Transient(snapshots_, integrals_, running_); }

 private:
  // Of the readings, in the body frame.
  struct Integrals {
    Stamp stamp{};
    Vector3 turn = Vector3::Zero();
    Vector3 speed = Vector3::Zero();
    Vector3 distance = Vector3::Zero();

    void Serialize(base::Archive archive) { archive.Transient(stamp, turn, speed, distance); }
  };
  // What the IMU measured up to a snapshot from the one before.
  struct Interval {
    double seconds = 0;
    Matrix3 turn;
    Vector3 mean_speed;
    Vector3 force;
    Vector3 gravity;
  };
  using Feet = std::array<Vector3, kMaxFeet>;

  Integrals At(Stamp stamp, size_t& cursor) const;
  Feet PlaceFeet(const FaultHypothesis& hypothesis, const Snapshot& snapshot) const;
  void Prepare(const FaultHypothesis& hypothesis, size_t first, size_t count);

  const robot::Robot& robot_;
  base::Ring<Snapshot> snapshots_;
  base::Ring<Integrals> integrals_;
  Integrals running_;
  std::vector<Interval> intervals_;  // Only to keep its buffer.
};

}  // namespace surefoot::diagnosis
