// The simulated robot, of about 13 kg, described once and written out for MuJoCo and as a URDF.
#pragma once

#include <array>
#include <string>

#include "client/simulator/variation.h"

namespace surefoot::sim {

inline constexpr int kJoints = 3 * kLegs;
inline constexpr std::array<const char*, kLegs> kLegNames = {"FL", "FR", "RL", "RR"};
inline constexpr double kFootRadius = 0.022;
inline constexpr double kLimbLength = 0.22;
inline constexpr double kPhysicsStep = 0.001;

// The IMU's axes are the trunk's. The antenna is given in the IMU's frame.
inline constexpr std::array kImuInTrunk = {0.02, -0.03, 0.02};
inline constexpr std::array kAntennaPosition = {-0.15, 0.05, 0.35};

std::string JointName(int joint);
std::string FootName(int leg);

// Where a foot stands below its hip, in the trunk's frame.
Vec2 RestingFoot(int leg);

std::string QuadrupedUrdf();
std::string QuadrupedMjcf(const World& world, const Variation& variation);

}  // namespace surefoot::sim
