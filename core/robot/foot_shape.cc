#include "core/robot/foot_shape.h"

#include <algorithm>
#include <cmath>

namespace surefoot::robot {
namespace {

// A sole and its ankle give by about this, so corners that are no further apart share the load.
constexpr double kGiveM = 0.005;

}  // namespace

Vector3 FootShape::Lever(const Vector3& up) const {
  if (wheel()) return radius * (up - up.dot(axle) * axle).normalized();
  Vector3 lever = radius * up;
  if (corners.empty()) return lever;
  const double lowest =
      up.dot(std::ranges::min(corners, {}, [&](const Vector3& corner) { return up.dot(corner); }));
  Vector3 sum = Vector3::Zero();
  double shares = 0;
  for (const Vector3& corner : corners) {
    const double share = std::exp((lowest - up.dot(corner)) / kGiveM);
    sum += share * corner;
    shares += share;
  }
  return lever - sum / shares;
}

}  // namespace surefoot::robot
