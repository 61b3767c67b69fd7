#include "core/estimate.h"

#include "core/base/rotated_covariance.h"

namespace surefoot {
namespace {

// For a covariance of a linear and an angular part: that of a point at the end of `arm`.
Matrix6 AtArm(const Matrix6& covariance, const Vector3& arm) {
  Matrix3 swing;
  swing << 0, arm.z(), -arm.y(), -arm.z(), 0, arm.x(), arm.y(), -arm.x(), 0;
  const Matrix3 before = covariance.topRightCorner<3, 3>();
  const Matrix3 cross = before + swing * covariance.bottomRightCorner<3, 3>();
  const Matrix3 linear =
      covariance.topLeftCorner<3, 3>() + swing * before.transpose() + cross * swing.transpose();
  Matrix6 moved;
  moved << 0.5 * (linear + linear.transpose()), cross, cross.transpose(),
      covariance.bottomRightCorner<3, 3>();
  return moved;
}

}  // namespace

const char* MapHealth::reason() const {
  switch (state) {
    case MapState::kSearching:
      return "the robot has not been found in the map. Walk it onto mapped ground, or set its "
             "pose.";
    case MapState::kAmbiguous:
      return "several places of the map look like this one. Walk on, or set the pose.";
    case MapState::kOffMap:
      return "no scan fits the map here, so the robot drifts until it is back on mapped ground.";
    default:
      return "";
  }
}

BaseState Estimate::Base() const {
  const Vector3& arm = body_from_base.position;
  const Matrix3 to_base = body_from_base.rotation.transpose();
  Matrix6 twist = Matrix6::Zero();
  twist.topLeftCorner<3, 3>() = base::RotatedCovariance(body_velocity_covariance, to_base);
  twist.bottomRightCorner<3, 3>() = base::RotatedCovariance(gyro_bias_covariance, to_base);
  twist.diagonal().tail<3>().array() += gyro_variance;
  return {world_from_body * body_from_base,
          odom_from_body * body_from_base,
          to_base * (world_from_body.rotation.transpose() * velocity + angular_velocity.cross(arm) +
                     base_motion.head<3>()),
          to_base * (angular_velocity + base_motion.tail<3>()),
          AtArm(pose_covariance, world_from_body.rotation * arm),
          AtArm(odom_covariance, odom_from_body.rotation * arm),
          AtArm(twist, to_base * arm)};
}

}  // namespace surefoot
