#include "core/lidar/independent_odometry.h"

#include <Eigen/Cholesky>
#include <algorithm>

#include "core/lie/so3.h"

namespace surefoot::lidar {
namespace {

using std::chrono_literals::operator""s;

// The voxel follows the size of the scene: a metre on a road, a few decimetres in a room.
constexpr float kVoxelPerRange = 0.1F;
constexpr float kLeastVoxelM = 0.25F;
constexpr float kMostVoxelM = 1;
constexpr float kResizeRatio = 1.7F;

// Until predictions have been seen to miss, they are taken to miss by this many voxels.
constexpr double kFirstMissInVoxels = 2;
constexpr int kPredictionsRemembered = 50;

// The first alignment must reach as far as the prediction may miss. At that reach, points on new
// ground match the map's edge and hold a turn back. So a second one has this share of the reach.
constexpr double kNarrowing = 0.25;

constexpr int kMaxIterations = 100;
constexpr double kConverged = 2e-4;

// Constant velocity says nothing about a longer silence.
constexpr Stamp kLongestGap = 1s;

// A young map has too few points in a voxel to show its surface.
constexpr int kScansToShowSurfaces = 5;

// The beams' tracks in a bare corridor can pass for a wall, for a few scans. So a direction that
// has lately been degenerate stays so; one such scan alone is not enough for that.
constexpr double kBlindGain = 0.2;
constexpr double kMostlyBlind = 0.25;

// The noise of a pose: in voxels for its position, and in radians for its attitude.
constexpr double kTranslationNoiseInVoxels = 0.1;
constexpr double kRotationNoise = 0.005;

// A turn that misses is measured at this many times the median range, where far points lie.
constexpr double kFarInMedians = 3;

}  // namespace

Registration IndependentOdometry::Add(const Scan& scan, const Sweep& sweep,
                                      const MotionPrior& prior) {
  Registration result;
  if (!ScanGuard::HasEnough(scan.points.size(), result)) return result;
  const float range = MedianRange(scan.points);
  const float voxel_size = std::clamp(kVoxelPerRange * range, kLeastVoxelM, kMostVoxelM);
  result.starts_map = !track_ || !prior.map_from_body || track_->guard.lost() ||
                      sweep.middle() - track_->stamp > kLongestGap;
  if (result.starts_map) {
    track_ = Track{PointMap(voxel_size), sweep.middle(), config_.body_from_lidar};
  }
  Thin(scan, sweep);
  if (!result.starts_map) {
    const Pose predicted =
        track_->map_from_lidar * MotionOver(Seconds(sweep.middle() - track_->stamp));
    const double sigma = track_->predictions == 0 ? kFirstMissInVoxels * track_->map.voxel_size()
                                                  : std::sqrt(track_->miss2);
    const Pose rough = Align(predicted, static_cast<float>(sigma), result);
    const Pose map_from_lidar = Align(rough, static_cast<float>(kNarrowing * sigma), result);
    Assess(map_from_lidar, result);
    if (!track_->guard.Admits(result)) return result;
    Learn(predicted, map_from_lidar, sweep.middle(), range);
  }
  Remember(voxel_size);
  result.map_from_body = track_->map_from_lidar * config_.body_from_lidar.Inverse();
  if (config_.send_points || prior.with_points) {
    for (const Point& point : points_) {
      result.points.emplace_back((config_.body_from_lidar * point.cast<double>()).cast<float>());
    }
  }
  return result;
}

Pose IndependentOdometry::MotionOver(double seconds) const {
  const Vector3 turn = seconds * track_->velocity.head<3>();
  return {lie::ExpSo3(turn), lie::LeftJacobian(turn) * (seconds * track_->velocity.tail<3>())};
}

void IndependentOdometry::Thin(const Scan& scan, const Sweep& sweep) {
  const float voxel_size = track_->map.voxel_size();
  downsampler_.Firsts(scan.points, 0.5F * voxel_size, fine_);
  downsampler_.Firsts(fine_, 1.5F * voxel_size, coarse_);
  const double half = Seconds(sweep.end - sweep.begin) / 2;
  const std::array<Pose, 5> path = {MotionOver(-half), MotionOver(-half / 2), Pose(),
                                    MotionOver(half / 2), MotionOver(half)};
  Deskew(fine_, scan.stamp, sweep, path, points_);
  Deskew(coarse_, scan.stamp, sweep, path, sample_);
}

Pose IndependentOdometry::Align(Pose pose, float sigma, Registration& result) {
  const PointMap& map = track_->map;
  // Neighbours in the map lie a quarter of a voxel apart, so no match is closer than that for sure.
  sigma = std::max(sigma, map.voxel_size() / 4);
  const float scale2 = sigma * sigma;
  for (int i = 0; i < kMaxIterations; ++i) {
    ++result.iterations;
    const GridPose grid = map.OnGrid(pose);
    const Cell base = grid.BaseCell(map.voxel_size());
    // The normal equations of point-to-point ICP need only these weighted sums.
    double total = 0;
    Vector3 arms = Vector3::Zero();
    Matrix3 products = Matrix3::Zero();
    Vector6 pull = Vector6::Zero();
    for (const Point& point : sample_) {
      const Point rotated = grid.rotation * point;
      const auto neighbor = map.Nearest(rotated + grid.position, base, 3 * sigma);
      if (!neighbor) continue;
      const double weight = GemanMcClure(neighbor->offset.squaredNorm(), scale2);
      const Vector3 arm = rotated.cast<double>();
      const Vector3 offset = weight * neighbor->offset.cast<double>();
      total += weight;
      arms += weight * arm;
      products += (weight * arm) * arm.transpose();
      pull.head<3>() += arm.cross(offset);
      pull.tail<3>() += offset;
    }
    Matrix6 hessian;
    hessian << products.trace() * Matrix3::Identity() - products, lie::Hat(arms), -lie::Hat(arms),
        total * Matrix3::Identity();
    hessian.diagonal().array() += 1e-3;
    const Vector6 change = hessian.llt().solve(pull);
    pose = Moved(pose, change);
    if (change.norm() < kConverged) break;
  }
  return pose;
}

void IndependentOdometry::Assess(const Pose& map_from_lidar, Registration& result) {
  PointMap& map = track_->map;
  const GridPose grid = map.OnGrid(map_from_lidar);
  const Cell base = grid.BaseCell(map.voxel_size());
  matches_.clear();
  double sum = 0;
  for (const Point& point : sample_) {
    const Point arm = grid.rotation * point;
    const auto neighbor = map.Nearest(arm + grid.position, base, map.voxel_size() / 2);
    if (!neighbor) continue;
    ++result.inliers;
    sum += neighbor->offset.squaredNorm();
    const Plane& plane = map.PlaneOf(neighbor->voxel);
    if (plane.variance > 0) matches_.push_back({arm, plane.normal, 0, plane.variance});
  }
  result.overlap = result.inliers / static_cast<double>(sample_.size());
  result.rms_m = std::sqrt(sum / std::max(result.inliers, 1));

  // Point-to-point ICP sticks where the scene does not change, and says nothing of it. The
  // surfaces that the points lie on do.
  if (track_->predictions >= kScansToShowSurfaces) {
    const Matrix3 free = FindConstraints(matches_, 1).degenerate_translations;
    if (!free.isZero(0)) track_->blind_translations = free;
    track_->blind_share += kBlindGain * ((free.isZero(0) ? 0 : 1) - track_->blind_share);
    result.degenerate_translations = result.blind_translations =
        track_->blind_share > kMostlyBlind ? track_->blind_translations : free;
  }
  result.constrained_directions =
      6 - static_cast<int>(std::lround(result.blind_translations.trace()));
  result.sqrt_information.diagonal() << Vector3::Constant(1 / kRotationNoise),
      Vector3::Constant(1 / (kTranslationNoiseInVoxels * map.voxel_size()));
}

void IndependentOdometry::Learn(const Pose& predicted, const Pose& map_from_lidar, Stamp stamp,
                                float range) {
  const Pose miss = predicted.Inverse() * map_from_lidar;
  const double miss_m =
      miss.position.norm() + kFarInMedians * range * lie::LogSo3(miss.rotation).norm();
  track_->predictions = std::min(track_->predictions + 1, kPredictionsRemembered);
  track_->miss2 += (Square(miss_m) - track_->miss2) / track_->predictions;

  const Pose motion = track_->map_from_lidar.Inverse() * map_from_lidar;
  const Vector3 turn = lie::LogSo3(motion.rotation);
  if (stamp > track_->stamp) {
    track_->velocity << turn, lie::InverseLeftJacobian(turn) * motion.position;
    track_->velocity /= Seconds(stamp - track_->stamp);
  }
  track_->stamp = stamp;
  track_->map_from_lidar = map_from_lidar;
}

void IndependentOdometry::Remember(float voxel_size) {
  PointMap& map = track_->map;
  const Vector3& position = track_->map_from_lidar.position;
  map.Insert(points_, track_->map_from_lidar);
  if (std::max(voxel_size / map.voxel_size(), map.voxel_size() / voxel_size) > kResizeRatio) {
    map = map.Resized(voxel_size, position);
  }
  if ((position - track_->trimmed_at).norm() > kTrimEveryM) {
    track_->trimmed_at = position;
    map.Trim(position, config_.max_range);
  }
}

}  // namespace surefoot::lidar
