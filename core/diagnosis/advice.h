#pragma once

#include <string>

#include "absl/strings/str_format.h"
#include "core/types.h"

namespace surefoot::diagnosis {

// A rotation as a setting takes it.
inline std::string QuaternionText(const Matrix3& rotation) {
  // Adding zero turns -0 into 0.
  const Eigen::Vector4d q =
      (Eigen::Quaterniond(rotation).coeffs() * 1000).array().round() / 1000 + 0.;
  return absl::StrFormat("[%g, %g, %g, %g]", q[0], q[1], q[2], q[3]);
}

inline std::string TripleText(const Vector3& values) {
  return absl::StrFormat("[%.3g, %.3g, %.3g]", values[0], values[1], values[2]);
}

inline constexpr const char* kOrCalibrate = "'surefoot calibrate' finds it more exactly.";

// `position` is in use, and `change` is how far that is from the setting.
inline std::string PositionAdvice(const Vector3& position, const Vector3& change, const char* key) {
  return absl::StrFormat(
      "it is about %.0f cm from where it is set to be, which is allowed for. Set %s: [%.3f, %.3f, "
      "%.3f]. %s",
      100 * change.norm(), key, position.x(), position.y(), position.z(), kOrCalibrate);
}

// A smaller offset is in any robot's drivers, and is taken out without a word.
inline constexpr double kLeastNamedOffsetS = 0.015;

// `offset` is what is to be added to a sensor's stamps, beside what is `configured`.
inline std::string OffsetAdvice(double offset, const char* key, double configured) {
  const double size = std::abs(offset);
  return absl::StrFormat(
      "its stamps are about %s %s against the IMU's. Set %s: %.3f.",
      size < 1 ? absl::StrFormat("%.0f ms", 1000 * size) : absl::StrFormat("%.2f s", size),
      offset > 0 ? "early" : "late", key, configured + offset);
}

}  // namespace surefoot::diagnosis
