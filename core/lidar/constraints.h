// What a set of point-to-plane pairs says about a pose. A change of pose is a turn about the body
// and then a translation, both along the map's axes.
#pragma once

#include <vector>

#include "core/lidar/points.h"

namespace surefoot::lidar {

struct Match {
  Point arm;  // From the body to the point, along the map's axes.
  Point normal;
  float distance = 0;
  float variance = 1;  // Of the distance: range noise, and the roughness of the surface.
  uint32_t point = 0;  // Which of those that were matched.
};
using Matches = std::vector<Match>;

// A point within three standard deviations of its plane lies on it.
inline constexpr float kInlierVariances = 9;

// The weight of a residual under the Geman-McClure loss.
inline float GemanMcClure(float residual2, float scale2) {
  const float share = scale2 / (scale2 + residual2);
  return share * share;
}

struct NormalEquations {
  Matrix6 hessian = Matrix6::Zero();
  Vector6 gradient = Vector6::Zero();
};

// With each match weighted at the robust `scale`. The gradient is that of their distances, or of
// these `residuals` in their place.
NormalEquations Accumulate(const Matches& matches, float scale,
                           std::span<const float> residuals = {});

Pose Moved(const Pose& pose, const Vector6& change);

// Brings the distances up to date with a small change of pose.
void Move(const Vector6& change, Matches& matches);

// The directions that the scene constrains.
struct Constraints {
  Matrix6 sqrt_information = Matrix6::Zero();  // One row a direction; zero for a degenerate one.
  int count = 0;
  Matrix3 degenerate_translations =
      Matrix3::Zero();  // Projects onto the translations that are not constrained.
};

// Noise tilts every normal a little, so a bare corridor seems to say something about its length.
// A direction therefore counts only if enough matches face it squarely. In a sparse scan a
// few are enough, if it was `well_seeded`.
Constraints FindConstraints(const Matches& matches, float scale, bool well_seeded = false);

}  // namespace surefoot::lidar
