#pragma once

#include <string>

#include "absl/strings/str_format.h"
#include "core/types.h"

namespace surefoot {

// A rotation as a setting takes it.
inline std::string QuaternionText(const Matrix3& rotation) {
  // Adding zero turns -0 into 0.
  const Eigen::Vector4d q =
      (Eigen::Quaterniond(rotation).coeffs() * 1000).array().round() / 1000 + 0.;
  return absl::StrFormat("[%g, %g, %g, %g]", q[0], q[1], q[2], q[3]);
}

}  // namespace surefoot
