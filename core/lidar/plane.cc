#include "core/lidar/plane.h"

#include <Eigen/Eigenvalues>

namespace surefoot::lidar {
namespace {

constexpr double kRangeNoiseM = 0.02;

// Standard deviations, as shares of the voxel's size; points that fill it have 0.29. A plane must
// be wide both ways, because one beam's track, smeared by range noise, looks like a narrow one.
constexpr double kMostThickness = 0.15;
constexpr double kLeastWidth = 0.12;

}  // namespace

Plane FitPlane(const Vector3& mean, const Matrix3& products, float voxel_size) {
  Eigen::SelfAdjointEigenSolver<Matrix3> solver;
  solver.computeDirect(products - mean * mean.transpose());
  const double thickness2 = std::max(0., solver.eigenvalues()[0]);
  const double width2 = solver.eigenvalues()[1];
  if (thickness2 > Square(kRangeNoiseM + kMostThickness * voxel_size) ||
      width2 < std::max(Square(kLeastWidth * voxel_size), 2 * thickness2)) {
    return {};
  }
  const Vector3 normal = solver.eigenvectors().col(0);
  return {normal.cast<float>(), static_cast<float>(normal.dot(mean)),
          static_cast<float>(Square(kRangeNoiseM) + thickness2)};
}

}  // namespace surefoot::lidar
