#pragma once

#include "core/base/archive.h"
#include "core/map/segment.h"

namespace surefoot::map {

// Where `odom` lies in a map, and how well that is known: a Kalman filter on the position and the
// heading of the submap that the robot is at.
class Placement {
 public:
  using Matrix4 = Eigen::Matrix4d;

  Placement() = default;
  Placement(const Pose& map_from_submap, const Segment& segment);

  // Follows the robot to the segment's end.
  void Advance(const Segment& segment);

  // `axes` are those of the fit's keyframe.
  void Update(const Fit& fit, const Matrix3& axes);
  void Update(const EarthFix& fix);

  const Pose& map_from_odom() const { return map_from_odom_; }
  Pose map_from_submap() const { return map_from_odom_ * Pose{.position = at_}; }

  // Where the robot is, all but surely.
  Region Bounds() const;

  // Of position and heading, for a robot that has gone on to `odom_position`.
  Matrix4 CovarianceAt(const Vector3& odom_position, double length_m, const Vector3& drift) const;

  void Serialize(base::Archive archive) {
    archive.Lasting("map_from_odom", map_from_odom_);
    archive.Lasting("at", at_);
    archive.Lasting("covariance", covariance_);
    archive.Lasting("length_m", length_m_);
    archive.Lasting("slip", slip_);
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

}  // namespace surefoot::map
