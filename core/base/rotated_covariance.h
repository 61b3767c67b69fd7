#pragma once

#include "core/types.h"

namespace surefoot::base {

// A covariance along other axes, and exactly symmetric.
inline Matrix3 RotatedCovariance(const Matrix3& covariance, const Matrix3& turn) {
  const Matrix3 turned = turn * covariance * turn.transpose();
  return 0.5 * (turned + turned.transpose());
}

}  // namespace surefoot::base
