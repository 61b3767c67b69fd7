#pragma once

#include <array>

#include "client/simulator/physics.h"

namespace surefoot::sim {

// Trots or walks along the world's route by joint torques alone. Stance legs share out the force
// that the trunk needs, and swing legs reach for footholds. It knows the true state and the
// ground's height, but not its friction.
class Trot {
 public:
  // It stands until `start` seconds.
  Trot(const World& world, const Gait& gait, double mass, double start, const Truth& truth);

  JointVector Torques(double time, const Truth& truth);

 private:
  struct Leg {
    bool stance = true;
    double swing = 0;  // From 0 to 1.
    Vec3 anchor;       // Where it stands, or where it lifted off.
    Vec3 target;
  };

  void Steer(double time, const Truth& truth);
  void Schedule(double time, const Truth& truth);
  std::array<Vec3, kLegs> GroundForces(const Truth& truth) const;
  Vec3 Foothold(int leg, const Truth& truth) const;
  Vec3 SwingForce(int leg, const Truth& truth);

  const World& world_;
  Gait gait_;
  double swing_s_;
  double mass_;
  double start_;
  std::array<Leg, kLegs> legs_;
  size_t waypoint_ = 0;
  double yaw_;
  double yaw_rate_ = 0;
  double height_ = gait_.height_m;
  double pitch_ = 0;
  Vec2 velocity_ = Vec2::Zero();
  Vec2 place_;
};

}  // namespace surefoot::sim
