#pragma once

#include <vector>

#include "core/types.h"

namespace surefoot::robot {

// What of a leg meets the ground, in the frame of its foot link.
struct FootShape {
  enum class Kind : uint8_t { kBall, kSole, kWheel };

  // From where the foot touches the ground to `center`. A foot that does not slip turns about that
  // place, so this one vector covers a ball's and a wheel's rolling, and a sole's heel and toe.
  // `up` is the ground's normal.
  Vector3 Lever(const Vector3& up) const;

  bool wheel() const { return kind == Kind::kWheel; }

  Kind kind = Kind::kBall;
  Vector3 center = Vector3::Zero();  // The point that is followed.
  double radius = 0;
  bool radius_guessed = false;
  Vector3 axle = Vector3::UnitY();
  std::vector<Vector3> corners;  // Of a sole, from `center`, if the URDF has them.
};

}  // namespace surefoot::robot
