// How one simulated robot, its gait and its ground differ from the next. The defaults are the plain
// robot; docs/simulator.md lists the ranges.
#pragma once

#include <array>
#include <cstdint>

#include "client/simulator/world.h"

namespace surefoot::sim {

inline constexpr int kLegs = 4;

// What is drawn from the seed.
struct Varied {
  static constexpr Varied All() { return {true, true, true, true, true}; }

  bool robot = false;
  bool ground = false;
  bool gait = false;
  bool terrain = false;
  bool imu = false;

  bool operator==(const Varied&) const = default;
};

// Where the robot is not as its URDF says.
struct Build {
  // Of the places of each leg's three joints and its foot.
  std::array<std::array<Vec3, 4>, kLegs> link_errors = [] {
    decltype(link_errors) errors;
    for (auto& leg : errors) leg.fill(Vec3::Zero());
    return errors;
  }();
  double foot_radius_error = 0;
  double encoder_offset_std = 0.002;
  double joint_compliance = 0;  // rad per N m, between the encoder and the link.
  Vec3 imu_turn = Vec3::Zero();
};

struct Ground {
  double contact_time_s = 0.02;  // The longer, the deeper a foot sinks.
  double friction = kFirmFriction;
};

struct Gait {
  double period_s = 0.4;
  double duty = 0.65;
  std::array<double, kLegs> phases = {0, 0.5, 0.5, 0};
  double clearance_m = 0.07;
  double height_m = 0.32;
  double speed_share = 1;  // Of the world's usual speed.
  double stiffness = 1;    // Of the controller.
  double splay = 0.3;      // How hard the legs push against each other, over their load.
  double stamping = 0.3;   // From a soft landing at 0 to a hard one at 1.
};

// Noises are densities. The default is a mid-range MEMS unit.
struct ImuGrade {
  int steps_per_sample = 2;
  double gyro_noise = 2e-4;
  double accelerometer_noise = 2e-3;
  double gyro_bias_walk = 2e-5;
  double accelerometer_bias_walk = 3e-4;
  Vec3 gyro_scale = Vec3::Ones();
  Vec3 accelerometer_scale = Vec3::Ones();
  bool aliased = false;  // It reports the last millisecond of each interval, and not the mean.
};

struct Variation {
  static Variation Draw(const Varied& varied, uint64_t seed);

  Build build;
  Ground ground;
  Gait gait;
  ImuGrade imu;
};

}  // namespace surefoot::sim
