#include "client/logs/ros/motor_order.h"

#include <algorithm>
#include <span>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"

namespace surefoot::ros {
namespace {

using Joints = std::vector<std::string>;

// Unitree's and Booster's humanoids number a leg's six motors from the hip down, as the URDF chains
// them, and the left leg first. The G1, H1-2 and H2 share their joints' names, and differ in that.
Joints HumanoidLegs(const robot::Robot& robot) {
  constexpr size_t kJointsOfALeg = 6;
  Joints motors;
  for (const char* side : {"left", "right"}) {
    Joints leg;
    for (const robot::Leg& each : robot.legs) {
      for (const robot::Segment& segment : each.segments) {
        const std::string& name = robot.joint_names[segment.joint];
        if (absl::StartsWithIgnoreCase(name, side) && std::ranges::count(leg, name) == 0)
          leg.push_back(name);
      }
    }
    leg.resize(kJointsOfALeg);
    motors.insert(motors.end(), leg.begin(), leg.end());
  }
  return motors;
}

Joints Booster(const robot::Robot& robot) {
  Joints motors = HumanoidLegs(robot);
  for (const std::string& name : robot.joint_names) {
    if (absl::StartsWithIgnoreCase(name, "waist")) motors.insert(motors.begin(), name);
  }
  return motors;
}

Joints UnitreeQuadruped() {
  Joints motors;
  const std::array<std::string, 4> legs = {"FR", "FL", "RR", "RL"};
  for (const std::string& leg : legs)
    motors.insert(motors.end(), {leg + "_hip_joint", leg + "_thigh_joint", leg + "_calf_joint"});
  for (const std::string& leg : legs) motors.push_back(leg + "_foot_joint");  // Wheels.
  return motors;
}

Joints UnitreeH1() {
  return {"right_hip_roll_joint", "right_hip_pitch_joint",
          "right_knee_joint",     "left_hip_roll_joint",
          "left_hip_pitch_joint", "left_knee_joint",
          "torso_joint",          "left_hip_yaw_joint",
          "right_hip_yaw_joint",  "",
          "left_ankle_joint",     "right_ankle_joint"};
}

// The first so many joints of each arm, from the shoulder down.
void AddArms(std::array<const char*, 2> sides, size_t count, Joints& motors) {
  constexpr std::array kArm = {"shoulder_pitch", "shoulder_roll", "shoulder_yaw", "elbow",
                               "wrist_roll",     "wrist_pitch",   "wrist_yaw"};
  for (const char* side : sides) {
    for (const char* joint : std::span(kArm).first(count))
      motors.push_back(absl::StrCat(side, "_", joint, "_joint"));
  }
}

Joints UnitreeWaist(const std::string& urdf) {
  const auto has = [&](const char* joint) { return absl::StrContains(urdf, joint); };
  if (!has("waist_yaw_joint")) return {"torso_joint"};  // The H1-2.
  if (has("waist_roll_joint") && !has("waist_pitch_joint"))
    return {"waist_roll_joint", "waist_yaw_joint"};  // The R1.
  return {"waist_yaw_joint", "waist_roll_joint", "waist_pitch_joint"};
}

}  // namespace

Joints MotorOrder(const Layout& layout, const robot::Robot& robot, const std::string& urdf) {
  if (layout.legs_come_last) return Booster(robot);
  const auto has = [&](const char* joint) {
    return std::ranges::count(robot.joint_names, joint) > 0;
  };
  if (has("left_ankle_joint")) {
    Joints motors = UnitreeH1();
    AddArms({"right", "left"}, 4, motors);
    return motors;
  }
  if (!has("left_ankle_pitch_joint") && !has("left_ankle_roll_joint")) return UnitreeQuadruped();
  Joints motors = HumanoidLegs(robot);
  for (const std::string& joint : UnitreeWaist(urdf)) motors.push_back(joint);
  // The G1 and the H1-2. The arms of those that turn their heads, the H2 and the R1, are not known.
  if (!absl::StrContains(urdf, "head_yaw_joint")) AddArms({"left", "right"}, 7, motors);
  return motors;
}

}  // namespace surefoot::ros
