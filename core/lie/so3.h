// Rotations: the exponential map and its relatives.
#pragma once

#include <cmath>

#include "core/types.h"

namespace surefoot::lie {

// The matrix for which Hat(a) * b is the cross product of a and b.
inline Matrix3 Hat(const Vector3& a) {
  Matrix3 hat;
  hat << 0, -a.z(), a.y(), a.z(), 0, -a.x(), -a.y(), a.x(), 0;
  return hat;
}

namespace internal {

// Below this squared angle three terms of each series are exact to round-off, and the closed forms
// lose digits. Nearly every step of an estimator lands here and so needs no trigonometry.
inline constexpr double kSmallAngle2 = 1e-4;
// Below this one five terms are, which covers a gait's rocking.
inline constexpr double kModerateAngle2 = 1e-2;

// I + a * Hat(phi) + b * Hat(phi)^2
[[gnu::always_inline]] inline Matrix3 Quadratic(const Vector3& phi, double a, double b) {
  Matrix3 result = (b * phi) * phi.transpose() + Hat(a * phi);
  result.diagonal().array() += 1 - b * phi.squaredNorm();
  return result;
}

// (1 - cos x) / x^2
inline double Versine(double x2) {
  if (x2 >= kModerateAngle2) return (1 - std::cos(std::sqrt(x2))) / x2;
  return 0.5 - x2 * (1. / 24 - x2 * (1. / 720 - x2 * (1. / 40320 - x2 * (1. / 3628800))));
}

// sin x / x
inline double Sinc(double x2) {
  if (x2 >= kModerateAngle2) return std::sin(std::sqrt(x2)) / std::sqrt(x2);
  return 1 - x2 * (1. / 6 - x2 * (1. / 120 - x2 * (1. / 5040 - x2 * (1. / 362880))));
}

Vector3 LogOfLargeRotation(const Matrix3& rotation);

}  // namespace internal

// A step makes dozens of calls to these two. Inlined, their matrices stay in registers.
[[gnu::always_inline]] inline Matrix3 ExpSo3(const Vector3& phi) {
  const double x2 = phi.squaredNorm();
  return internal::Quadratic(phi, internal::Sinc(x2), internal::Versine(x2));
}

[[gnu::always_inline]] inline Vector3 LogSo3(const Matrix3& rotation) {
  const Matrix3& r = rotation;
  const Vector3 sine = 0.5 * Vector3(r(2, 1) - r(1, 2), r(0, 2) - r(2, 0), r(1, 0) - r(0, 1));
  const double s2 = sine.squaredNorm();
  if (!(s2 < internal::kSmallAngle2 && r.trace() > 0)) return internal::LogOfLargeRotation(r);
  return sine * (1 + s2 * (1. / 6 + s2 * (3. / 40 + s2 * (15. / 336))));
}

// Exp(phi + delta) = Exp(LeftJacobian(phi) * delta) * Exp(phi), to first order in delta.
Matrix3 LeftJacobian(const Vector3& phi);
Matrix3 InverseLeftJacobian(const Vector3& phi);

// Removes the round-off that long products of rotations gather.
inline Matrix3 Orthonormalized(const Matrix3& rotation) {
  return rotation * (1.5 * Matrix3::Identity() - 0.5 * rotation.transpose() * rotation);
}

Matrix3 YawRotation(double yaw_rad);

// The angle of the turn about the vertical that is closest to `rotation`.
double YawOf(const Matrix3& rotation);

// Carries `from` onto `to` by heading and position alone, so that the vertical stays the true one.
Pose Onto(const Pose& to, const Pose& from);

// Whether a pose from outside has a proper rotation, no NaN, and a place within 100,000 km.
inline bool IsSound(const Pose& pose) {
  return pose.position.norm() < 1e8 && pose.rotation.allFinite() && pose.rotation.isUnitary(1e-3) &&
         pose.rotation.determinant() > 0;
}

// The pose a `fraction` of the way from `a` to `b`; beyond 0 to 1 it extrapolates.
Pose Interpolate(const Pose& a, const Pose& b, double fraction);

}  // namespace surefoot::lie
