#pragma once

#include "core/integrity/inertial.h"

namespace surefoot::integrity {

// Ground that may be moving, as in a lift. The IMU has felt a change of speed that the other
// sources have not. At a steady speed they all agree again, though some are wrong, so the dispute
// lasts until the IMU takes that speed back, or has drifted too far to tell.
class Ride {
 public:
  Ride() = default;
  // `inertial` started before the change. A ride is vertical or level: an IMU alone soon drifts
  // along the level, and that must not prolong a ride in a lift.
  Ride(InertialSolution inertial, Stamp now, bool vertical);

  // Returns how far the ground has moved since the last call. `interval` is null across a gap in
  // the IMU's samples, and `felt` is whether the IMU still disagrees.
  Vector3 Follow(const InertialSolution::Interval* interval, const model::State& state, bool felt);

  bool Over() const;

  // Of the ground, in the world.
  const Vector3& velocity() const { return velocity_; }

  void Serialize(base::Archive archive);

 private:
  InertialSolution inertial_;
  Vector3 axes_ = Vector3::Zero();  // 1 where it moves: up and down, along the level, or no longer.
  Vector3 velocity_ = Vector3::Zero();
  Vector3 told_ = Vector3::Zero();  // The solution's miss at the last call.
  double top_speed_ = 0;
  Stamp now_{};
  Stamp felt_at_{};
};

}  // namespace surefoot::integrity
