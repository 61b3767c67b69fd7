#pragma once

#include <Eigen/LU>
#include <optional>

#include "core/types.h"

namespace surefoot::legs {

// Fits the support plane to the positions of feet or wheels on the ground, in the body frame.
class Support {
 public:
  void Add(const Vector3& center) {
    ++count_;
    sum_ += center;
    products_ += center * center.transpose();
  }

  bool empty() const { return count_ == 0; }
  Vector3 middle() const { return sum_ / count_; }

  // The plane's normal, normalize((S + kLeastSpreadM² I)^-1 up), with S the points' scatter matrix.
  // Where the points leave the slope undetermined, as across a line of two, it stays nearest to
  // `up`. Hind wheels follow the front ones, so over a whole path this gives the right rise.
  std::optional<Vector3> Normal(const Vector3& up) const {
    if (count_ < 2) return std::nullopt;
    // Points with less spread than this in some direction do not determine the slope along it.
    constexpr double kLeastSpreadM = 0.02;
    const Matrix3 spread = products_ - sum_ * sum_.transpose() / count_;
    return ((spread + Square(kLeastSpreadM) * Matrix3::Identity()).inverse() * up).normalized();
  }

  // A wheel's velocity relative to the points' centroid, due to the angular velocity `turning`.
  Vector3 Skid(const Vector3& center, const Vector3& turning) const {
    return count_ > 0 ? turning.cross(center - middle()) : Vector3::Zero();
  }

 private:
  double count_ = 0;
  Vector3 sum_ = Vector3::Zero();
  Matrix3 products_ = Matrix3::Zero();
};

}  // namespace surefoot::legs
