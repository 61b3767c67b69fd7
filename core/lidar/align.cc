#include "core/lidar/align.h"

#include <Eigen/Cholesky>
#include <algorithm>

#include "core/lie/so3.h"

namespace surefoot::lidar {
namespace {

constexpr float kReachInScales = 3;
constexpr int kMostPlaneIterations = 20;
constexpr double kConvergedM = 3e-3;

// A point that has moved by less, a tenth of the finest voxel, keeps its plane.
constexpr double kPairAgainM = 0.05;

}  // namespace

int Align(const Points& points, const Vector6& hold, double uncertainty_m, PlaneMap& map,
          Pose& pose, Matches& matches) {
  const Pose start = pose;
  float scale = std::clamp(static_cast<float>(2 * uncertainty_m), 2 * kFinalScaleM, 0.5F);
  double moved_since_pairing = kPairAgainM;
  int iterations = 0;
  for (bool converged = false; !converged && iterations < kMostPlaneIterations;) {
    ++iterations;
    if (moved_since_pairing >= kPairAgainM) {
      map.Match(points, pose, kReachInScales * scale, matches);
      moved_since_pairing = 0;
    }
    NormalEquations equations = Accumulate(matches, scale);
    Vector6 away;
    away << lie::LogSo3(pose.rotation * start.rotation.transpose()), pose.position - start.position;
    equations.hessian.diagonal() += hold;
    equations.gradient += hold.cwiseProduct(away);
    const Vector6 change = -equations.hessian.llt().solve(equations.gradient);
    pose = Moved(pose, change);
    const double moved = change.tail<3>().norm() + kTypicalRangeM * change.head<3>().norm();
    Move(change, matches);
    moved_since_pairing += moved;
    converged = scale == kFinalScaleM && moved < kConvergedM;
    if (moved < scale / 4) scale = std::max(scale / 2, kFinalScaleM);
  }
  return iterations;
}

}  // namespace surefoot::lidar
