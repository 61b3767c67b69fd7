#include "core/lidar/constraints.h"

#include <Eigen/Eigenvalues>

#include "core/lie/so3.h"
#include "core/tune.h"

namespace surefoot {
namespace {

#define kSquarely static_cast<float>(TUNE(SQUARELY, 0.5))  // The cosine of 60°.
#define kFewestFacing static_cast<float>(TUNE(FACING, 12))

// Of a point's distance from its plane. It is well above a LiDAR's range noise because the points
// that share a plane share its error.
#define kMatchNoiseM TUNE(MNOISE, 0.1)

// However many points there are, deskewing and the map itself leave this much.
#define kLeastShiftNoiseM TUNE(LSHIFT, 0.005)
#define kLeastTurnNoise TUNE(LTURN, 0.001)

using Floats8 = float __attribute__((vector_size(32)));

float Weight(const Match& match, float scale) {
  return match.weight * GemanMcClure(match.distance * match.distance, scale * scale);
}

}  // namespace

NormalEquations Accumulate(const Matches& matches, float scale) {
  // Each row holds six entries of the Hessian and one of the gradient.
  std::array<Floats8, 6> rows{};
  for (const Match& match : matches) {
    const Point turn = match.arm.cross(match.normal);
    const Point& shift = match.normal;
    const Floats8 jacobian = {turn.x(),  turn.y(),  turn.z(),       shift.x(),
                              shift.y(), shift.z(), match.distance, 0};
    const Floats8 weighted = Weight(match, scale) * jacobian;
    for (int i = 0; i < 6; ++i) rows[i] += jacobian[i] * weighted;
  }
  NormalEquations equations;
  for (int i = 0; i < 6; ++i) {
    for (int j = 0; j < 6; ++j) equations.hessian(i, j) = rows[std::min(i, j)][std::max(i, j)];
    equations.gradient[i] = rows[i][6];
  }
  return equations;
}

Pose Moved(const Pose& pose, const Vector6& change) {
  return {Orthonormalized(ExpSo3(change.head<3>()) * pose.rotation),
          pose.position + change.tail<3>()};
}

Constraints FindConstraints(const Matches& matches, float scale) {
  const Matrix6 hessian = Accumulate(matches, scale).hessian;
  Eigen::Matrix<double, 6, 6> axes = Matrix6::Zero();
  for (const int block : {0, 3}) {
    axes.block<3, 3>(block, block) =
        Eigen::SelfAdjointEigenSolver<Matrix3>(hessian.block<3, 3>(block, block)).eigenvectors();
  }
  const Eigen::Matrix3f to_turns = axes.topLeftCorner<3, 3>().transpose().cast<float>();
  const Eigen::Matrix3f to_shifts = axes.bottomRightCorner<3, 3>().transpose().cast<float>();
  Eigen::Array<float, 6, 1> facing = decltype(facing)::Zero();
  for (const Match& match : matches) {
    // A turn is faced by a point that it pushes through its plane by a good part of a metre.
    Eigen::Array<float, 6, 1> push;
    push << to_turns * match.arm.cross(match.normal) / std::max(1.F, 0.3F * match.arm.norm()),
        to_shifts * match.normal;
    facing += Weight(match, scale) * (push.abs() > kSquarely).cast<float>();
  }

  // Along the axes: give the free ones no information, then add the least noise to the others.
  Constraints constraints;
  Matrix6 information = axes.transpose() * hessian * axes / Square(kMatchNoiseM);
  for (int i = 0; i < 6; ++i) {
    if (facing[i] >= kFewestFacing) {
      ++constraints.count;
      continue;
    }
    information.row(i).setZero();
    information.col(i).setZero();
    if (i >= 3)
      constraints.free_shifts += axes.col(i).tail<3>() * axes.col(i).tail<3>().transpose();
  }
  Vector6 least;
  least << Vector3::Constant(kLeastTurnNoise), Vector3::Constant(kLeastShiftNoiseM);
  const Eigen::SelfAdjointEigenSolver<Matrix6> solver(least.asDiagonal() * information *
                                                      least.asDiagonal());
  for (int i = 6 - constraints.count; i < 6; ++i) {
    const double strength = std::max(0., solver.eigenvalues()[i]);
    constraints.sqrt_information.row(i) = std::sqrt(strength / (1 + strength)) * axes *
                                          solver.eigenvectors().col(i).cwiseQuotient(least);
  }
  return constraints;
}

}  // namespace surefoot
