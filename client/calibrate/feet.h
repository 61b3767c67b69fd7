// The legs' part of a walk.
#pragma once

#include "client/calibrate/path.h"
#include "core/robot/robot.h"

namespace surefoot::calibrate {

// Of one leg, whose offsets can be found.
inline constexpr int kMostJoints = 8;

// The joints that move this leg's foot and no other, as places in Robot::joint_names.
std::vector<int> OwnJoints(const robot::Leg& leg);

// A foot that was down at two moments a little apart, and between them.
struct Hold {
  struct End {
    Stamp stamp{};  // With the offset in use.
    Pose foot;      // In the body frame, at the centre of its shape.
    Eigen::Matrix<double, 3, kMostJoints> by_joints = decltype(by_joints)::Zero();
  };
  int leg = 0;
  std::array<End, 2> ends;
};

// In order of time. Wheels have none.
absl::StatusOr<std::vector<Hold>> FindHolds(const Walk& walk, const Config& config,
                                            const robot::Robot& robot, const Pass& pass);

// How far a foot's centre rolls in a hold, in the world: as it is, and for each metre more of
// radius.
std::pair<Vector3, Vector3> RollOf(const Hold& hold, const robot::Robot& robot, const Path& path);

}  // namespace surefoot::calibrate
