#pragma once

#include <limits>

#include "core/base/ring.h"
#include "core/legs/cure.h"
#include "core/measurements.h"
#include "core/model/motion.h"

namespace surefoot {

// Some seconds of the legs and the raw IMU, and how well they agree under a cure. It needs no
// estimate: the line between two stance feet is fixed in the world, so in the body it must turn
// against the gyro; and over a stance foot the body must accelerate as the accelerometer says.
class StanceWindow {
 public:
  explicit StanceWindow(const Robot& robot) : robot_(robot) {}

  struct Snapshot {
    Stamp stamp{};
    JointValues joints;  // Empty if the robot does its own kinematics.
    std::array<Vector3, kMaxFeet> feet{};
    std::bitset<kMaxFeet> held;  // Since the snapshot before.

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(stamp, joints, feet, held);
    }
  };

  void Add(const Motion& motion);
  Ring<Snapshot>& snapshots() { return snapshots_; }
  // Forgets all but what later snapshots need.
  void Clear();

  // Fills in the disagreement at each of the first `count` snapshots. Returns how many comparisons
  // that sums, each of which adds less than 1. It stops once the sum is over `enough`.
  int Misfit(const Cure& cure, size_t count, std::vector<double>& costs,
             double enough = std::numeric_limits<double>::infinity());

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(snapshots_, integrals_, running_);
  }

 private:
  // Of the readings, in the body frame.
  struct Integrals {
    Stamp stamp{};
    Vector3 turn = Vector3::Zero();
    Vector3 speed = Vector3::Zero();
    Vector3 distance = Vector3::Zero();

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(stamp, turn, speed, distance);
    }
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
  Feet PlaceFeet(const Cure& cure, const Snapshot& snapshot) const;
  void Prepare(const Cure& cure, size_t count);

  const Robot& robot_;
  Ring<Snapshot> snapshots_;
  Ring<Integrals> integrals_;
  Integrals running_;
  std::vector<Interval> intervals_;  // Only to keep its buffer.
};

}  // namespace surefoot
