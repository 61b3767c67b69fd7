#pragma once

#include "core/types.h"

namespace surefoot {

// A covariance along other axes, and exactly symmetric.
inline Matrix3 Turned(const Matrix3& covariance, const Matrix3& turn) {
  const Matrix3 turned = turn * covariance * turn.transpose();
  return 0.5 * (turned + turned.transpose());
}

}  // namespace surefoot
