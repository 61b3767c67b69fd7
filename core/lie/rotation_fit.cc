#include "core/lie/rotation_fit.h"

#include <Eigen/LU>
#include <Eigen/SVD>

namespace surefoot::lie {

RotationFit FitRotation(const Matrix3& correlation) {
  const Eigen::JacobiSVD<Matrix3> svd(correlation, Eigen::ComputeFullU | Eigen::ComputeFullV);
  const double handedness = (svd.matrixU() * svd.matrixV()).determinant() < 0 ? -1 : 1;
  return {svd.matrixU() * Vector3(1, 1, handedness).asDiagonal() * svd.matrixV().transpose(),
          svd.singularValues()};
}

}  // namespace surefoot::lie
