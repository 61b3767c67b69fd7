#include "core/lie/so3.h"

#include <cmath>

namespace surefoot::lie {
namespace {

using internal::kSmallAngle2;
using internal::Quadratic;
using internal::Sinc;
using internal::Versine;

}  // namespace

Vector3 internal::LogOfLargeRotation(const Matrix3& rotation) {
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
