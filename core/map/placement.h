#pragma once

#include "core/map/stretch.h"

namespace surefoot {

// Where `odom` lies in a map, and how well that is known: a Kalman filter on the position and the
// heading of the place that the robot is at.
class Placement {
 public:
  using Matrix4 = Eigen::Matrix4d;

  Placement() = default;
  Placement(const Pose& map_from_place, const Stretch& stretch);

  // Follows the robot to the stretch's end.
  void Advance(const Stretch& stretch);

  // `axes` are those of the fit's keyframe.
  void Update(const Fit& fit, const Matrix3& axes);
  void Update(const EarthFix& fix);

  const Pose& map_from_odom() const { return map_from_odom_; }
  Pose map_from_place() const { return map_from_odom_ * Pose{.position = at_}; }

  // Where the robot is, all but surely.
  Region Bounds() const;

  // Of position and heading, for a robot that has gone on to `odom_position`.
  Matrix4 CovarianceAt(const Vector3& odom_position, double length_m, const Vector3& drift) const;

  void HandOver(Fields fields) {
    fields("map_from_odom", map_from_odom_);
    fields("at", at_);
    fields("covariance", covariance_);
    fields("length_m", length_m_);
    fields("slip", slip_);
  }

 private:
  Matrix4 Moved(const Vector3& odom_position, double length_m, const Vector3& drift) const;
  void Update(const Matrix4& information, const Eigen::Vector4d& miss);

  Pose map_from_odom_;
  Vector3 at_ = Vector3::Zero();  // In `odom`.
  Matrix4 covariance_ = Matrix4::Zero();
  double length_m_ = 0;  // Since the last fit.
  Vector3 slip_ =
      Vector3::Zero();  // The mean square of what the fits have lately mended, for each metre.
};

}  // namespace surefoot
