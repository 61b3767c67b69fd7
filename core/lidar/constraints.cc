#include "core/lidar/constraints.h"

#include <Eigen/Eigenvalues>

#include "core/lie/so3.h"

namespace surefoot::lidar {
namespace {

constexpr float kSquarely = 0.5F;  // The cosine of 60°.
constexpr float kFewestFacing = 20;

// Chance makes fewer face it in a sparse scan, which has no tracks of beams to mistake for walls.
constexpr float kFewestSparse = 3;
constexpr float kSparseMatches = 300;
constexpr float kDenseMatches = 900;

// Bushes and fences are rough surfaces, and so is a corner that only a few beams have crossed. To
// be sure of the former, rough matches must be this share of all.
constexpr float kSmoothVariance = 0.04F * 0.04F;
constexpr float kRoughShare = 0.06F;

// The points that share a plane share its error, so it takes about this many to say what one
// independent point would.
constexpr double kPointsPerObservation = 25;

// However many points there are, deskewing and the map itself leave this much.
constexpr double kLeastTranslationNoiseM = 0.005;
constexpr double kLeastRotationNoise = 0.001;

using Floats8 = float __attribute__((vector_size(32)));

// Near 1 for an inlier.
float Belonging(const Match& match, float scale) {
  return GemanMcClure(match.distance * match.distance,
                      scale * scale + kInlierVariances * match.variance);
}

}  // namespace

NormalEquations Accumulate(const Matches& matches, float scale, std::span<const float> residuals) {
  // Each row holds six entries of the Hessian and one of the gradient.
  std::array<Floats8, 6> rows{};
  for (const Match& match : matches) {
    const Point turn = match.arm.cross(match.normal);
    const Point& shift = match.normal;
    const float residual = residuals.empty() ? match.distance : residuals[&match - matches.data()];
    const Floats8 jacobian = {turn.x(),  turn.y(),  turn.z(), shift.x(),
                              shift.y(), shift.z(), residual, 0};
    const Floats8 weighted = Belonging(match, scale) / match.variance * jacobian;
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
  return {lie::Orthonormalized(lie::ExpSo3(change.head<3>()) * pose.rotation),
          pose.position + change.tail<3>()};
}

void Move(const Vector6& change, Matches& matches) {
  const Point turn = change.head<3>().cast<float>();
  const Point shift = change.tail<3>().cast<float>();
  for (Match& match : matches) match.distance += match.normal.dot(turn.cross(match.arm) + shift);
}

Constraints FindConstraints(const Matches& matches, float scale, bool well_seeded) {
  const Matrix6 hessian = Accumulate(matches, scale).hessian;
  Eigen::Matrix<double, 6, 6> axes = Matrix6::Zero();
  for (const int block : {0, 3}) {
    axes.block<3, 3>(block, block) =
        Eigen::SelfAdjointEigenSolver<Matrix3>(hessian.block<3, 3>(block, block)).eigenvectors();
  }
  const Eigen::Matrix3f to_rotations = axes.topLeftCorner<3, 3>().transpose().cast<float>();
  const Eigen::Matrix3f to_translations = axes.bottomRightCorner<3, 3>().transpose().cast<float>();
  Eigen::Array<float, 6, 1> facing = decltype(facing)::Zero();
  Eigen::Array<float, 6, 1> facing_smooth = facing;
  for (const Match& match : matches) {
    // A turn is faced by a point that it pushes through its plane by a good part of a metre.
    Eigen::Array<float, 6, 1> push;
    push << to_rotations * match.arm.cross(match.normal) / std::max(1.F, 0.3F * match.arm.norm()),
        to_translations * match.normal;
    const Eigen::Array<float, 6, 1> faces =
        Belonging(match, scale) * (push.abs() > kSquarely).cast<float>();
    facing += faces;
    if (match.variance < kSmoothVariance) facing_smooth += faces;
  }

  // Along the axes: give the degenerate ones no information, then add the least noise to the
  // others.
  Constraints constraints;
  const auto count = static_cast<float>(matches.size());
  const float density =
      well_seeded
          ? std::clamp((count - kSparseMatches) / (kDenseMatches - kSparseMatches), 0.F, 1.F)
          : 1;
  const float fewest = std::lerp(kFewestSparse, kFewestFacing, density);
  Matrix6 information = axes.transpose() * hessian * axes / kPointsPerObservation;
  for (int i = 0; i < 6; ++i) {
    if (facing_smooth[i] >= fewest ||
        facing[i] >= std::max(fewest + 1, density * kRoughShare * count)) {
      ++constraints.count;
      continue;
    }
    information.row(i).setZero();
    information.col(i).setZero();
    if (i >= 3)
      constraints.degenerate_translations +=
          axes.col(i).tail<3>() * axes.col(i).tail<3>().transpose();
  }
  Vector6 least;
  least << Vector3::Constant(kLeastRotationNoise), Vector3::Constant(kLeastTranslationNoiseM);
  const Eigen::SelfAdjointEigenSolver<Matrix6> solver(least.asDiagonal() * information *
                                                      least.asDiagonal());
  for (int i = 6 - constraints.count; i < 6; ++i) {
    const double strength = std::max(0., solver.eigenvalues()[i]);
    constraints.sqrt_information.row(i) = std::sqrt(strength / (1 + strength)) * axes *
                                          solver.eigenvectors().col(i).cwiseQuotient(least);
  }
  return constraints;
}

}  // namespace surefoot::lidar
