#pragma once

#include <array>

#include "core/lie/so3.h"
#include "core/types.h"

namespace surefoot::lie {

// The group SE_K(3): one rotation that acts on K vectors. A tangent is (phi, rho_1, ..., rho_K).
class SeK3 {
 public:
  static constexpr int kMaxVectors = 2 + kMaxFeet;
  using Tangent = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, 3 + 3 * kMaxVectors>;

  // The identity, with K = `count`.
  explicit SeK3(int count = 1) : count_(count) { vectors_.fill(Vector3::Zero()); }

  static SeK3 Exp(const Tangent& xi);
  Tangent Log() const;
  SeK3 Inverse() const;
  SeK3 operator*(const SeK3& other) const;

  // The tangent for which Exp(Adjoint(xi)) * X = X * Exp(xi).
  Tangent Adjoint(const Tangent& xi) const;

  // X <- Exp(xi) * X without the temporaries, for a tangent given as `phi` and `rho(k)`.
  template <typename Rho>
  void PerturbLeft(const Vector3& phi, Rho rho);

  // Log(X * other.Inverse()) without the temporaries: returns phi and calls `set_rho(k, rho)`.
  template <typename SetRho>
  Vector3 LeftDifference(const SeK3& other, SetRho set_rho) const;

  int count() const { return count_; }
  Matrix3& rotation() { return rotation_; }
  const Matrix3& rotation() const { return rotation_; }
  Vector3& vector(int k) { return vectors_[k]; }
  const Vector3& vector(int k) const { return vectors_[k]; }

 private:
  int count_;
  Matrix3 rotation_ = Matrix3::Identity();
  std::array<Vector3, kMaxVectors> vectors_;
};

template <typename Rho>
void SeK3::PerturbLeft(const Vector3& phi, Rho rho) {
  const Matrix3 turn = ExpSo3(phi);
  const Matrix3 jacobian = LeftJacobian(phi);
  rotation_ = turn * rotation_;
  for (int k = 0; k < count_; ++k) vectors_[k] = turn * vectors_[k] + jacobian * rho(k);
}

template <typename SetRho>
Vector3 SeK3::LeftDifference(const SeK3& other, SetRho set_rho) const {
  const Matrix3 turn = rotation_ * other.rotation_.transpose();
  Vector3 phi = LogSo3(turn);
  const Matrix3 inverse_jacobian = InverseLeftJacobian(phi);
  for (int k = 0; k < count_; ++k) {
    set_rho(k, inverse_jacobian * (vectors_[k] - turn * other.vectors_[k]));
  }
  return phi;
}

}  // namespace surefoot::lie
