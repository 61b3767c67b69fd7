#include "core/lie/so3.h"

#include <cmath>

namespace surefoot::lie {
namespace {

// Below this squared angle three terms of each series are exact to round-off, and the closed forms
// lose digits. Nearly every step of an estimator lands here and so needs no trigonometry.
constexpr double kSmallAngle2 = 1e-4;
// Below this one five terms are, which covers a gait's rocking.
constexpr double kModerateAngle2 = 1e-2;

// I + a * Hat(phi) + b * Hat(phi)^2
Matrix3 Quadratic(const Vector3& phi, double a, double b) {
  Matrix3 result = (b * phi) * phi.transpose() + Hat(a * phi);
  result.diagonal().array() += 1 - b * phi.squaredNorm();
  return result;
}

// (1 - cos x) / x^2
double Versine(double x2) {
  if (x2 >= kModerateAngle2) return (1 - std::cos(std::sqrt(x2))) / x2;
  return 0.5 - x2 * (1. / 24 - x2 * (1. / 720 - x2 * (1. / 40320 - x2 * (1. / 3628800))));
}

// sin x / x
double Sinc(double x2) {
  if (x2 >= kModerateAngle2) return std::sin(std::sqrt(x2)) / std::sqrt(x2);
  return 1 - x2 * (1. / 6 - x2 * (1. / 120 - x2 * (1. / 5040 - x2 * (1. / 362880))));
}

}  // namespace

Matrix3 ExpSo3(const Vector3& phi) {
  const double x2 = phi.squaredNorm();
  return Quadratic(phi, Sinc(x2), Versine(x2));
}

Vector3 LogSo3(const Matrix3& rotation) {
  const Matrix3& r = rotation;
  const Vector3 sine = 0.5 * Vector3(r(2, 1) - r(1, 2), r(0, 2) - r(2, 0), r(1, 0) - r(0, 1));
  const double s2 = sine.squaredNorm();
  if (s2 < kSmallAngle2 && r.trace() > 0) {
    return sine * (1 + s2 * (1. / 6 + s2 * (3. / 40 + s2 * (15. / 336))));
  }
  const Eigen::AngleAxisd turn(rotation);
  return turn.angle() * turn.axis();
}

Matrix3 LeftJacobian(const Vector3& phi) {
  const double x2 = phi.squaredNorm();
  const double b =
      x2 < kSmallAngle2 ? 1. / 6 - x2 * (1. / 120 - x2 * (1. / 5040)) : (1 - Sinc(x2)) / x2;
  return Quadratic(phi, Versine(x2), b);
}

Matrix3 InverseLeftJacobian(const Vector3& phi) {
  const double x2 = phi.squaredNorm();
  const double b = x2 < kSmallAngle2 ? 1. / 12 + x2 * (1. / 720 + x2 * (1. / 30240))
                                     : (1 - Sinc(x2) / (2 * Versine(x2))) / x2;
  return Quadratic(phi, -0.5, b);
}

Matrix3 Orthonormalized(const Matrix3& rotation) {
  return rotation * (1.5 * Matrix3::Identity() - 0.5 * rotation.transpose() * rotation);
}

Matrix3 YawRotation(double yaw_rad) { return ExpSo3(Vector3(0, 0, yaw_rad)); }

double YawOf(const Matrix3& rotation) {
  return std::atan2(rotation(1, 0) - rotation(0, 1), rotation(0, 0) + rotation(1, 1));
}

Pose Onto(const Pose& to, const Pose& from) {
  const Matrix3 turn = YawRotation(YawOf(to.rotation * from.rotation.transpose()));
  return {turn, to.position - turn * from.position};
}

Pose Interpolate(const Pose& a, const Pose& b, double fraction) {
  return {a.rotation * ExpSo3(fraction * LogSo3(a.rotation.transpose() * b.rotation)),
          a.position + fraction * (b.position - a.position)};
}

}  // namespace surefoot::lie
