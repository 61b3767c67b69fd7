#include "core/map/pose_graph.h"

#include <ceres/autodiff_cost_function.h>
#include <ceres/loss_function.h>
#include <ceres/manifold.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <algorithm>
#include <map>

#include "core/lie/so3.h"

namespace surefoot::map {
namespace {

// The chi-square that a true loop adds once in ten thousand times.
constexpr double kMostAddedChi2 = 28;

// In standard deviations: where a loop or a fix begins to give way, and where a loop has broken.
constexpr double kGivesWay = 2;
constexpr double kBroken = 8;

template <typename T>
using Vector = Eigen::Matrix<T, 3, 1>;

struct Node {
  Eigen::Quaterniond orientation;
  Vector3 position;
};

struct LinkCost {
  template <typename T>
  bool operator()(const T* from_turn, const T* from_at, const T* to_turn, const T* to_at,
                  T* residuals) const {
    const Eigen::Quaternion<T> back = Eigen::Quaternion<T>(from_turn).conjugate();
    const Eigen::Quaternion<T> miss = untwist.cast<T>() * back * Eigen::Quaternion<T>(to_turn);
    const Vector<T> shift = back * (Vector<T>(to_at) - Vector<T>(from_at));
    for (int i = 0; i < 3; ++i) {
      residuals[i] = miss.vec()[i] * (2 / link.rotation_std);
      residuals[3 + i] = (shift[i] - link.pose.position[i]) / link.translation_std;
    }
    return true;
  }

  Link link;
  Eigen::Quaterniond untwist = Eigen::Quaterniond(link.pose.rotation).conjugate();
};

// Holds a submap level, and to a heading.
struct RotationCost {
  template <typename T>
  bool operator()(const T* turn, T* residuals) const {
    const Eigen::Quaternion<T> miss = Eigen::Quaternion<T>(turn) * unturn.cast<T>();
    const Vector<T> up = miss * Vector<T>::UnitZ();
    residuals[0] = up.x() / tilt_std;
    residuals[1] = up.y() / tilt_std;
    residuals[2] = miss.z() * (2 / heading_std);
    return true;
  }

  Eigen::Quaterniond unturn;
  double tilt_std = 1;
  double heading_std = 1;
};

struct FixCost {
  template <typename T>
  bool operator()(const T* at, T* residuals) const {
    for (int i = 0; i < 3; ++i) residuals[i] = (at[i] - fix.position[i]) / fix.std[i];
    return true;
  }

  EarthFix fix;
};

// Returns the chi-square that is left. The last link does not give way if it is `on_trial`.
double Solve(size_t held, bool on_trial, PlaceMap& map) {
  if (map.links.empty()) return 0;
  std::vector<Node> nodes;
  nodes.reserve(map.keyframes.size());
  for (const Keyframe& each : map.keyframes)
    nodes.push_back({Eigen::Quaterniond(each.pose.rotation).normalized(), each.pose.position});
  ceres::EigenQuaternionManifold turns;
  ceres::CauchyLoss giving(kGivesWay);
  ceres::Problem::Options borrowing;
  borrowing.manifold_ownership = borrowing.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ceres::Problem problem(borrowing);

  // For each part: its first keyframe, and whether a fix or a held keyframe says where it lies.
  std::map<uint32_t, std::pair<size_t, bool>> parts;
  for (size_t k = 0; k < nodes.size(); ++k) {
    const auto entry = parts.try_emplace(map.keyframes[k].part, k, false).first;
    entry->second.second |= k < held || map.keyframes[k].fix.has_value();
  }
  for (size_t k = 0; k < nodes.size(); ++k) {
    const Keyframe& keyframe = map.keyframes[k];
    const auto [first, placed] = parts[keyframe.part];
    double* turn = nodes[k].orientation.coeffs().data();
    double* at = nodes[k].position.data();
    problem.AddParameterBlock(turn, 4, &turns);
    problem.AddParameterBlock(at, 3);
    if (k < held || (k == first && !placed)) problem.SetParameterBlockConstant(at);
    if (k < held) {
      problem.SetParameterBlockConstant(turn);
      continue;
    }
    const double heading_std = k != first ? 1e6 : placed ? 1 : 1e-5;
    problem.AddResidualBlock(
        new ceres::AutoDiffCostFunction<RotationCost, 3, 4>(new RotationCost{
            Eigen::Quaterniond(lie::YawRotation(-lie::YawOf(keyframe.pose.rotation))),
            keyframe.tilt_std, heading_std}),
        nullptr, turn);
    if (keyframe.fix) {
      problem.AddResidualBlock(
          new ceres::AutoDiffCostFunction<FixCost, 3, 3>(new FixCost{*keyframe.fix}), &giving, at);
    }
  }
  for (const Link& link : map.links) {
    Node& from = nodes[link.from];
    Node& to = nodes[link.to];
    problem.AddResidualBlock(
        new ceres::AutoDiffCostFunction<LinkCost, 6, 4, 3, 4, 3>(new LinkCost{link}),
        link.loop && !(on_trial && &link == &map.links.back()) ? &giving : nullptr,
        from.orientation.coeffs().data(), from.position.data(), to.orientation.coeffs().data(),
        to.position.data());
  }

  // One thread, and Eigen's own factorisation, so that the result is always the same bytes.
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::SPARSE_NORMAL_CHOLESKY;
  options.sparse_linear_algebra_library_type = ceres::EIGEN_SPARSE;
  options.initial_trust_region_radius = 1e12;
  options.max_num_iterations = 25;
  options.function_tolerance = 1e-4;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  if (!summary.IsSolutionUsable()) return std::numeric_limits<double>::infinity();
  for (size_t k = held; k < nodes.size(); ++k)
    map.keyframes[k].pose = {nodes[k].orientation.toRotationMatrix(), nodes[k].position};
  return 2 * summary.final_cost;
}

bool IsBroken(const Link& link, const PlaceMap& map) {
  const Pose miss =
      (map.keyframes[link.from].pose * link.pose).Inverse() * map.keyframes[link.to].pose;
  return link.loop && std::hypot(miss.position.norm() / link.translation_std,
                                 lie::LogSo3(miss.rotation).norm() / link.rotation_std) > kBroken;
}

}  // namespace

void Relax(size_t held, PlaceMap& map) { Solve(held, false, map); }

bool CloseLoop(const Link& loop, size_t held, PlaceMap& map) {
  PlaceMap closed = map;
  const double before = Solve(held, false, closed);
  closed.links.push_back(loop);
  if (!(Solve(held, true, closed) - before < kMostAddedChi2)) return false;
  if (std::erase_if(closed.links, [&](const Link& link) { return IsBroken(link, closed); }) > 0)
    Relax(held, closed);
  map = std::move(closed);
  return true;
}

}  // namespace surefoot::map
