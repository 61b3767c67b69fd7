// Rotations: the exponential map and its relatives.
#pragma once

#include "core/types.h"

namespace surefoot::lie {

// The matrix for which Hat(a) * b is the cross product of a and b.
inline Matrix3 Hat(const Vector3& a) {
  Matrix3 hat;
  hat << 0, -a.z(), a.y(), a.z(), 0, -a.x(), -a.y(), a.x(), 0;
  return hat;
}

Matrix3 ExpSo3(const Vector3& phi);
Vector3 LogSo3(const Matrix3& rotation);

// Exp(phi + delta) = Exp(LeftJacobian(phi) * delta) * Exp(phi), to first order in delta.
Matrix3 LeftJacobian(const Vector3& phi);
Matrix3 InverseLeftJacobian(const Vector3& phi);

// Removes the round-off that long products of rotations gather.
Matrix3 Orthonormalized(const Matrix3& rotation);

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
