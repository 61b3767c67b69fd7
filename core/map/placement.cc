#include "core/map/placement.h"

#include <Eigen/LU>

#include "core/lie/so3.h"

namespace surefoot {
namespace {

// The map's own errors, which no number of scans averages away.
constexpr double kMapStdM = 0.02;
constexpr double kMapTurnStd = 0.003;

// Even a robot that stands is moved a little by what the next scan shows.
constexpr double kLeastLengthM = 0.3;

// Over a shorter way, what a fit mends is its own noise.
constexpr double kLeastSlipM = 2;
constexpr double kSlipGain = 0.3;

constexpr double kBoundStds = 4;
constexpr double kLeastBoundM = 0.3;
constexpr double kLeastBoundTurn = 2 * kRadiansPerDegree;

// Fixes share their errors, and are of an antenna somewhere on the robot.
constexpr double kFixInflation = 5;
constexpr double kAntennaM = 1;

Placement::Matrix4 MapCovariance() {
  return Eigen::Vector4d(kMapStdM, kMapStdM, kMapStdM, kMapTurnStd).cwiseAbs2().asDiagonal();
}

}  // namespace

Placement::Placement(const Pose& map_from_place, const Stretch& stretch)
    : map_from_odom_(Onto(map_from_place, stretch.odom_from_place)),
      at_(stretch.odom_from_place.position),
      covariance_(MapCovariance()) {}

Placement::Matrix4 Placement::Moved(const Vector3& odom_position, double length_m,
                                    const Vector3& drift) const {
  Matrix4 swing = Matrix4::Identity();
  swing.topRightCorner<3, 1>() =
      Vector3::UnitZ().cross(map_from_odom_.rotation * (odom_position - at_));
  Matrix4 covariance = swing * covariance_ * swing.transpose();
  const double shift = Square(Stretch::kShiftDriftM) * length_m;
  covariance.diagonal() += Eigen::Vector4d(shift + drift[0], shift + drift[0], shift + drift[1],
                                           Square(Stretch::kTurnDrift) * length_m + drift[2]);
  covariance.diagonal().head<3>() += Square(length_m) * slip_;
  return 0.5 * (covariance + covariance.transpose());
}

Placement::Matrix4 Placement::CovarianceAt(const Vector3& odom_position, double length_m,
                                           const Vector3& drift) const {
  return Moved(odom_position, length_m, drift) + MapCovariance();
}

void Placement::Advance(const Stretch& stretch) {
  covariance_ = Moved(stretch.odom_from_place.position, std::max(stretch.length_m, kLeastLengthM),
                      stretch.drift);
  at_ = stretch.odom_from_place.position;
  length_m_ += stretch.length_m;
}

void Placement::Update(const Fit& fit, const Matrix3& axes) {
  const Matrix6& rows = fit.constraints.sqrt_information;
  Eigen::Matrix<double, 6, 4> seen;
  seen << rows.rightCols<3>() * axes.transpose(), rows.col(2);
  const Pose expected = map_from_place();
  Eigen::Vector4d miss;
  miss << fit.pose.position - expected.position,
      YawOf(fit.pose.rotation * expected.rotation.transpose());
  Update(seen.transpose() * seen, miss);
  const Vector3 mended = map_from_place().position - expected.position;
  slip_ += kSlipGain *
           ((mended / std::max(std::exchange(length_m_, 0), kLeastSlipM)).cwiseAbs2() - slip_);
}

void Placement::Update(const EarthFix& fix) {
  Eigen::Vector4d information = Eigen::Vector4d::Zero();
  information.head<3>() = (kFixInflation * fix.std.array() + kAntennaM).square().inverse();
  Eigen::Vector4d miss = Eigen::Vector4d::Zero();
  miss.head<3>() = fix.position - map_from_place().position;
  Update(information.asDiagonal(), miss);
}

void Placement::Update(const Matrix4& information, const Eigen::Vector4d& miss) {
  covariance_ = (covariance_.inverse() + information).inverse().eval();
  const Eigen::Vector4d change = covariance_ * information * miss;
  const Pose before = map_from_place();
  map_from_odom_ =
      Onto({YawRotation(change[3]) * before.rotation, before.position + change.head<3>()},
           {.position = at_});
}

Region Placement::Bounds() const {
  const Eigen::Vector4d variances = covariance_.diagonal();
  return {map_from_place(), kLeastBoundM + kBoundStds * std::sqrt(variances.head<2>().sum()),
          kLeastBoundM + kBoundStds * std::sqrt(variances[2]),
          kLeastBoundTurn + kBoundStds * std::sqrt(variances[3])};
}

}  // namespace surefoot
