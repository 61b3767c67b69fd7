#include "core/lidar/aided_odometry.h"

#include <Eigen/Cholesky>
#include <algorithm>

#include "core/lidar/align.h"
#include "core/lie/so3.h"

namespace surefoot::lidar {
namespace {

// The thinning adapts until about this many points are left for the map. The ICP takes one in
// every so many cells.
constexpr float kMapPoints = 4000;
constexpr float kSampleCells = 3;
constexpr float kLeastCellM = 0.08F;
constexpr float kMostCellM = 1;

// A seed worse than this lies outside the ICP's basin, so the position is searched for first.
constexpr double kSearchStdM = 0.3;
constexpr double kSearchStepM = 0.5;
constexpr double kMaxSearchM = 5;
constexpr size_t kSearchPoints = 400;
// Among so many places, some fit a few more points than the seed does by chance.
constexpr float kClearVotes = 10;

// However sure the estimator is, its seed is held no more firmly than this, in radians and metres.
constexpr double kSurestSeedRotation = 0.005;
constexpr double kSurestSeedM = 0.03;

// From a seed this good, a point cannot have paired with the wrong surface.
constexpr double kGoodSeedM = 0.1;

// A scan deskewed with a velocity this uncertain is too smeared to keep.
constexpr double kSmearingSpeed = 0.5;

}  // namespace

Registration AidedOdometry::Add(const Scan& scan, const Sweep& sweep, const MotionPrior& prior) {
  Registration result;
  if (!ScanGuard::HasEnough(scan.points.size(), result)) return result;
  Thin(scan, sweep, prior);
  if (!prior.map_from_body || map_.voxels() == 0 || guard_.lost()) {
    result = StartMap();
  } else {
    result = Register(scan, sweep, prior);
    if (!guard_.Admits(result)) return result;
  }
  Remember(result.map_from_body, prior);
  if (config_.send_points || prior.with_points) result.points = points_;
  return result;
}

void AidedOdometry::Thin(const Scan& scan, const Sweep& sweep, const MotionPrior& prior) {
  if (cell_size_ == 0)
    cell_size_ = std::clamp(MedianRange(scan.points) / 30, kLeastCellM, kMostCellM);
  downsampler_.Centroids(scan.points, cell_size_, centroids_);

  std::vector<Pose> path = prior.path;
  for (Pose& pose : path) pose = pose * prior.body_from_lidar;
  Deskew(centroids_, scan.stamp, sweep, path, points_);

  // Points that share a plane share its error, so the ICP does better with fewer, further apart.
  downsampler_.Firsts(centroids_, kSampleCells * cell_size_, spread_);
  Deskew(spread_, scan.stamp, sweep, path, sample_);
}

Registration AidedOdometry::StartMap() {
  map_.Clear();
  guard_ = ScanGuard();
  trimmed_at_.setZero();
  Registration result;
  result.starts_map = true;
  return result;
}

Pose AidedOdometry::Search(const MotionPrior& prior) {
  const Pose& seed = *prior.map_from_body;
  const Points probes = Evenly(sample_, kSearchPoints);
  const int steps = static_cast<int>(std::min(3 * prior.position_std, kMaxSearchM) / kSearchStepM);
  const Vector3 up = seed.rotation * prior.up;
  const Vector3 first = up.unitOrthogonal();
  const Vector3 second = up.cross(first);
  Pose best = seed;
  float best_score = 0;
  for (int i = -steps; i <= steps; ++i) {
    for (int j = -steps; j <= steps; ++j) {
      const Pose pose{seed.rotation, seed.position + kSearchStepM * (i * first + j * second)};
      map_.Match(probes, pose, kSearchStepM / 2, matches_);
      // The ground looks the same from everywhere, and so votes for not having moved.
      float score = 0;
      for (const Match& match : matches_)
        score += std::abs(match.normal.dot(up.cast<float>())) < 0.7F;
      // Among places that fit equally well, the nearest wins.
      score *= 1 - 0.005F * static_cast<float>(std::hypot(i, j));
      if (i == 0 && j == 0) score += kClearVotes;
      if (score > best_score) {
        best_score = score;
        best = pose;
      }
    }
  }
  return best;
}

// Each point would have been placed by another moment's motion, so this is no one moment's.
Vector6 AidedOdometry::ByTime(const Scan& scan, const Sweep& sweep, const MotionPrior& prior,
                              const Matrix3& to_map, const Vector6& hold) {
  const double knot_s =
      Seconds(sweep.end - sweep.begin) / static_cast<double>(prior.path.size() - 1);
  std::vector<std::pair<Point, Point>> rates;
  for (size_t k = 0; k + 1 < prior.path.size(); ++k) {
    const Pose& a = prior.path[k];
    const Pose& b = prior.path[k + 1];
    rates.emplace_back(
        (to_map * lie::LogSo3(b.rotation * a.rotation.transpose()) / knot_s).cast<float>(),
        (to_map * (b.position - a.position) / knot_s).cast<float>());
  }
  const double begin_s = Seconds(sweep.begin - scan.stamp);
  std::vector<float> speeds;
  speeds.reserve(matches_.size());
  for (const Match& match : matches_) {
    const double knot = std::clamp((spread_[match.point].time - begin_s) / knot_s, 0.,
                                   static_cast<double>(rates.size() - 1));
    const auto& [turn, shift] = rates[static_cast<size_t>(knot)];
    speeds.push_back(match.normal.dot(turn.cross(match.arm) + shift));
  }
  NormalEquations equations = Accumulate(matches_, kFinalScaleM, speeds);
  equations.hessian.diagonal() += hold;
  return equations.hessian.llt().solve(equations.gradient);
}

Registration AidedOdometry::Register(const Scan& scan, const Sweep& sweep,
                                     const MotionPrior& prior) {
  const Pose& seed = *prior.map_from_body;
  Registration result;
  result.map_from_body = prior.position_std > kSearchStdM ? Search(prior) : seed;

  // The seed holds the pose where the scene says little. Points count many times over here, so that
  // it weighs next to nothing where they do say something.
  Vector6 hold;
  hold << Vector3::Constant(1 / Square(std::clamp(prior.rotation_std, kSurestSeedRotation, 0.1))),
      Vector3::Constant(1 / Square(std::clamp(prior.position_std, kSurestSeedM, kSearchStdM)));
  const double doubt = prior.position_std + kTypicalRangeM * prior.rotation_std;
  result.iterations = Align(sample_, hold, doubt, map_, result.map_from_body, matches_);

  const Constraints constraints =
      FindConstraints(matches_, kFinalScaleM, prior.position_std < kGoodSeedM);
  result.map_from_body.position -=
      constraints.degenerate_translations * (result.map_from_body.position - seed.position);
  result.sqrt_information = constraints.sqrt_information;
  result.constrained_directions = constraints.count;
  result.degenerate_translations = constraints.degenerate_translations;
  if (prior.path.size() > 1)
    result.by_time = ByTime(scan, sweep, prior, result.map_from_body.rotation, hold);
  double sum = 0;
  for (const Match& match : matches_) {
    if (Square(match.distance) > Square(kFinalScaleM) + 4 * match.variance) continue;
    ++result.inliers;
    sum += Square(match.distance);
  }
  result.overlap = result.inliers / static_cast<double>(sample_.size());
  result.rms_m = std::sqrt(sum / std::max(result.inliers, 1));

  const double turn = lie::LogSo3(result.map_from_body.rotation * seed.rotation.transpose()).norm();
  if ((result.map_from_body.position - seed.position).norm() > 0.3 + 5 * prior.position_std ||
      turn > 0.05 + 5 * prior.rotation_std) {
    result.rejection = "it fits the map only where the robot cannot be";
  }
  return result;
}

void AidedOdometry::Remember(const Pose& map_from_body, const MotionPrior& prior) {
  const float surplus = std::clamp(static_cast<float>(points_.size()) / kMapPoints, 0.5F, 2.F);
  cell_size_ = std::clamp(cell_size_ * std::sqrt(surplus), kLeastCellM, kMostCellM);

  if (map_is_smeared_) map_.Clear();
  map_is_smeared_ = prior.path.size() > 1 && prior.velocity_std > kSmearingSpeed;
  map_.Insert(points_, map_from_body);
  if ((map_from_body.position - trimmed_at_).norm() > kTrimEveryM) {
    trimmed_at_ = map_from_body.position;
    map_.Trim(trimmed_at_, config_.max_range);
  }
}

}  // namespace surefoot::lidar
