#pragma once

#include "core/types.h"

namespace surefoot::lie {

struct RotationFit {
  Matrix3 rotation;
  Vector3 strengths;  // The correlation's singular values, the largest first.
};

// The rotation that best lays vectors b on vectors a, given the sum of a b^T (Umeyama's solution,
// without scale).
RotationFit FitRotation(const Matrix3& correlation);

}  // namespace surefoot::lie
