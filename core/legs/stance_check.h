#pragma once

#include <array>
#include <bitset>
#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "core/health/monitor.h"
#include "core/health/offset_vote.h"
#include "core/measurements.h"
#include "core/model/dead_reckoning.h"
#include "core/robot/kinematics.h"

namespace surefoot {

// Checks the legs against the IMU without trusting the estimate. The line between two stance feet
// is fixed in the world, so in the body it must turn exactly against the gyro. If it does so far
// better with the IMU turned, the legs swapped or the stamps shifted, that is what is wrong.
class StanceCheck {
 public:
  StanceCheck(const Config& config, const Robot& robot, Monitor& monitor);

  struct Sample {
    Stamp stamp{};
    const JointSample* joints = nullptr;  // Null if the robot does its own kinematics.
    std::span<const LegPosture> postures;
    std::bitset<kMaxFeet> measured;
    std::bitset<kMaxFeet> contact;
    Vector3 specific_force = Vector3::Zero();
  };
  void Add(const Sample& sample, const DeadReckoning& track);

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(snapshots_, held_, assignments_, mountings_, heights_, mean_force_, mean_foot_, offset_,
            votes_);
  }

 private:
  using Feet = std::array<Vector3, kMaxFeet>;
  struct Snapshot {
    Stamp stamp{};
    std::vector<Feet> feet;  // For each way of assigning the legs; the first is as configured.
    std::bitset<kMaxFeet> measured;
    std::bitset<kMaxFeet> held;  // Since the snapshot before.
    std::bitset<kMaxFeet> contact;
    Vector3 specific_force;

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(stamp, feet, measured, held, contact, specific_force);
    }
  };
  struct Assignment {
    std::vector<int> source;  // For each leg, the leg whose values are really its.
    double cost = 0;

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(source, cost);
    }
  };
  struct Mounting {
    Matrix3 rotation;
    double cost = 0;

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(rotation, cost);
    }
  };
  // A foot's height above the others, in and out of contact.
  struct Heights {
    std::array<double, 2> sum{};
    std::array<double, 2> count{};

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(sum, count);
    }
  };

  void AddMirror(int axis);
  Feet FeetUnder(const Assignment& assignment, const Sample& sample) const;
  void Weigh(const Snapshot& before, const Snapshot& after, const DeadReckoning& track);
  void WeighHeights(const Snapshot& snapshot);
  void Judge();
  bool JudgeMounting();
  bool JudgeContacts();

  const Config& config_;
  const Robot& robot_;
  Monitor& monitor_;
  std::deque<Snapshot> snapshots_;
  std::bitset<kMaxFeet> held_;
  std::vector<Assignment> assignments_;
  std::vector<Mounting> mountings_;  // The first is as configured.
  std::array<Heights, kMaxFeet> heights_{};
  Vector3 mean_force_ = Vector3::Zero();
  Vector3 mean_foot_ = Vector3::Zero();
  OffsetVote offset_;
  int votes_ = 0;
};

}  // namespace surefoot
