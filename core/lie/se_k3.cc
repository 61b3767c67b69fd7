#include "core/lie/se_k3.h"

namespace surefoot::lie {

SeK3 SeK3::Exp(const Tangent& xi) {
  SeK3 result(static_cast<int>(xi.size()) / 3 - 1);
  result.PerturbLeft(xi.head<3>(), [&](int k) { return xi.segment<3>(3 + 3 * k); });
  return result;
}

SeK3::Tangent SeK3::Log() const {
  Tangent xi(3 + 3 * count_);
  xi.head<3>() = LeftDifference(SeK3(count_),
                                [&](int k, const Vector3& rho) { xi.segment<3>(3 + 3 * k) = rho; });
  return xi;
}

SeK3 SeK3::Inverse() const {
  SeK3 result(count_);
  result.rotation_ = rotation_.transpose();
  for (int k = 0; k < count_; ++k) result.vectors_[k] = -(result.rotation_ * vectors_[k]);
  return result;
}

SeK3 SeK3::operator*(const SeK3& other) const {
  SeK3 result(count_);
  result.rotation_ = rotation_ * other.rotation_;
  for (int k = 0; k < count_; ++k) result.vectors_[k] = rotation_ * other.vectors_[k] + vectors_[k];
  return result;
}

SeK3::Tangent SeK3::Adjoint(const Tangent& xi) const {
  Tangent result(xi.size());
  const Vector3 phi = rotation_ * xi.head<3>();
  result.head<3>() = phi;
  for (int k = 0; k < count_; ++k) {
    result.segment<3>(3 + 3 * k) = vectors_[k].cross(phi) + rotation_ * xi.segment<3>(3 + 3 * k);
  }
  return result;
}

}  // namespace surefoot::lie
