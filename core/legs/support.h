#pragma once

#include <Eigen/LU>
#include <optional>

#include "core/types.h"

namespace surefoot::legs {

// Some places where feet or wheels are on the ground, in the body frame.
class Support {
 public:
  void Add(const Vector3& center) {
    ++count_;
    sum_ += center;
    products_ += center * center.transpose();
  }

  bool empty() const { return count_ == 0; }
  Vector3 middle() const { return sum_ / count_; }

  // The normal of the ground, which is the one nearest to `up` that they allow. Hind wheels go
  // where the front ones are, so over a whole path this gives the right rise.
  std::optional<Vector3> Normal(const Vector3& up) const {
    if (count_ < 2) return std::nullopt;
    // Places that are this close in some direction say nothing of the slope along it.
    constexpr double kLeastSpreadM = 0.02;
    const Matrix3 spread = products_ - sum_ * sum_.transpose() / count_;
    return ((spread + Square(kLeastSpreadM) * Matrix3::Identity()).inverse() * up).normalized();
  }

  // The velocity that the body's `turning` gives a wheel, beside that of their middle.
  Vector3 Skid(const Vector3& center, const Vector3& turning) const {
    return count_ > 0 ? turning.cross(center - middle()) : Vector3::Zero();
  }

 private:
  double count_ = 0;
  Vector3 sum_ = Vector3::Zero();
  Matrix3 products_ = Matrix3::Zero();
};

}  // namespace surefoot::legs
