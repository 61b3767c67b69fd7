#include "core/map/placement.h"

#include <Eigen/LU>

#include "core/lie/so3.h"

namespace surefoot::map {
namespace {

// The map's own errors, which no number of scans averages away.
constexpr double kMapStdM = 0.02;
constexpr double kMapRotationStd = 0.003;

// Even a robot that stands is moved a little by what the next scan shows.
constexpr double kLeastLengthM = 0.3;

// Over a shorter way, what a fit mends is its own noise.
constexpr double kLeastSlipM = 2;
constexpr double kSlipGain = 0.3;

constexpr double kBoundStds = 4;
constexpr double kLeastBoundM = 0.3;
constexpr double kLeastBoundRotation = 2 * kRadiansPerDegree;

// Fixes share their errors, and are of an antenna somewhere on the robot.
constexpr double kFixInflation = 5;
constexpr double kAntennaM = 1;

Placement::Matrix4 MapCovariance() {
  return Eigen::Vector4d(kMapStdM, kMapStdM, kMapStdM, kMapRotationStd).cwiseAbs2().asDiagonal();
}

}  // namespace

Placement::Placement(const Pose& map_from_submap, const Segment& segment)
    : map_from_odom_(lie::Onto(map_from_submap, segment.odom_from_submap)),
      at_(segment.odom_from_submap.position),
      covariance_(MapCovariance()) {}

Placement::Matrix4 Placement::Moved(const Vector3& odom_position, double length_m,
                                    const Vector3& drift) const {
  Matrix4 swing = Matrix4::Identity();
  swing.topRightCorner<3, 1>() =
      Vector3::UnitZ().cross(map_from_odom_.rotation * (odom_position - at_));
  Matrix4 covariance = swing * covariance_ * swing.transpose();
  const double shift = Square(Segment::kTranslationDriftM) * length_m;
  covariance.diagonal() += Eigen::Vector4d(shift + drift[0], shift + drift[0], shift + drift[1],
                                           Square(Segment::kRotationDrift) * length_m + drift[2]);
  covariance.diagonal().head<3>() += Square(length_m) * slip_;
  return 0.5 * (covariance + covariance.transpose());
}

Placement::Matrix4 Placement::CovarianceAt(const Vector3& odom_position, double length_m,
                                           const Vector3& drift) const {
  return Moved(odom_position, length_m, drift) + MapCovariance();
}

void Placement::Advance(const Segment& segment) {
  covariance_ = Moved(segment.odom_from_submap.position, std::max(segment.length_m, kLeastLengthM),
                      segment.drift);
  at_ = segment.odom_from_submap.position;
  length_m_ += segment.length_m;
}

void Placement::Update(const Fit& fit, const Matrix3& axes) {
  const Matrix6& rows = fit.constraints.sqrt_information;
  Eigen::Matrix<double, 6, 4> seen;
  seen << rows.rightCols<3>() * axes.transpose(), rows.col(2);
  const Pose expected = map_from_submap();
  Eigen::Vector4d miss;
  miss << fit.pose.position - expected.position,
      lie::YawOf(fit.pose.rotation * expected.rotation.transpose());
  Update(seen.transpose() * seen, miss);
  const Vector3 mended = map_from_submap().position - expected.position;
  slip_ += kSlipGain *
           ((mended / std::max(std::exchange(length_m_, 0), kLeastSlipM)).cwiseAbs2() - slip_);
}

void Placement::Update(const EarthFix& fix) {
  Eigen::Vector4d information = Eigen::Vector4d::Zero();
  information.head<3>() = (kFixInflation * fix.std.array() + kAntennaM).square().inverse();
  Eigen::Vector4d miss = Eigen::Vector4d::Zero();
  miss.head<3>() = fix.position - map_from_submap().position;
  Update(information.asDiagonal(), miss);
}

void Placement::Update(const Matrix4& information, const Eigen::Vector4d& miss) {
  covariance_ = (covariance_.inverse() + information).inverse().eval();
  const Eigen::Vector4d change = covariance_ * information * miss;
  const Pose before = map_from_submap();
  map_from_odom_ =
      lie::Onto({lie::YawRotation(change[3]) * before.rotation, before.position + change.head<3>()},
                {.position = at_});
}

Region Placement::Bounds() const {
  const Eigen::Vector4d variances = covariance_.diagonal();
  return {map_from_submap(), kLeastBoundM + kBoundStds * std::sqrt(variances.head<2>().sum()),
          kLeastBoundM + kBoundStds * std::sqrt(variances[2]),
          kLeastBoundRotation + kBoundStds * std::sqrt(variances[3])};
}

}  // namespace surefoot::map
