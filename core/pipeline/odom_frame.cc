#include "core/pipeline/odom_frame.h"

#include "core/base/lag.h"
#include "core/lie/so3.h"

namespace surefoot::pipeline {
namespace {

// Slow beside a balance controller's loop, and quick beside a stride.
constexpr double kLeanS = 0.1;

// A correction adds no more than this to the speed and the turning of `odom`.
constexpr double kMostLeanSpeed = 1;
constexpr double kMostLeanRate = 1;
// Of a larger one, the rest is left out: it would only make the robot seem to glide.
constexpr double kMostLeanM = 0.5;

}  // namespace

void OdomFrame::Absorb(const Pose& before, const Pose& after) {
  odom_from_world_ = odom_from_world_ * lie::Onto(before, after);
}

void OdomFrame::TakeOver(const PoseSetting& setting, const Pose& world_from_body) {
  Hold(lie::Onto(*setting.odom, world_from_body) * world_from_body, world_from_body);
  variances_ = Vector3(setting.position_std, setting.position_std, setting.heading_std).cwiseAbs2();
}

// Its drift is what the world's has been, and what fixes have since shown of it.
void OdomFrame::Describe(Estimate& estimate) {
  const Matrix6& world = estimate.pose_covariance;
  const Vector3 now(std::max(world(0, 0), world(1, 1)) + std::abs(world(0, 1)), world(2, 2),
                    world(5, 5));
  // A world whose heading was still being found would pass its own error off as drift.
  if (std::exchange(frame_, estimate.frame) != estimate.frame || now[2] < anchored_with_ / 2) {
    anchored_with_ = now[2];
    anchor_ = lie::Onto(pose_, estimate.world_from_body);
    carried_ = variances_;
    least_ = now;
  }
  least_ = least_.cwiseMin(now);
  const Pose undrifted = anchor_ * estimate.world_from_body;
  const Vector3 shift = pose_.position - undrifted.position;
  const Matrix3 turn = pose_.rotation * undrifted.rotation.transpose();
  // The square of the angle's chord stands in for that of the angle.
  variances_ =
      carried_ + now - least_ +
      Vector3(shift.head<2>().squaredNorm(), Square(shift.z()), (2 - turn(0, 0) - turn(1, 1)));

  const Eigen::Matrix2d level = odom_from_world_.rotation.topLeftCorner<2, 2>();
  const Eigen::Matrix2d tilt = level * world.block<2, 2>(3, 3) * level.transpose();
  constexpr double kLeastVariance = 1e-8;
  const Vector3 given = variances_.cwiseMax(kLeastVariance);
  estimate.odom_covariance.diagonal() << given[0], given[0], given[1], 0, 0, given[2];
  estimate.odom_covariance.block<2, 2>(3, 3) = 0.5 * (tilt + tilt.transpose());
}

void OdomFrame::Hold(const Pose& pose, const Pose& world_from_body) {
  pose_ = pose;
  odom_from_world_ = Pose();
  Absorb(pose, world_from_body);
}

void OdomFrame::Follow(Pose motion, double dt, const Pose& world_from_body, double most_speed) {
  const double most_m = most_speed * dt;
  if (motion.position.squaredNorm() > Square(most_m))
    motion.position *= most_m / motion.position.norm();
  pose_ = pose_ * motion;
  const Pose target = odom_from_world_ * world_from_body;
  const Vector3 shift = target.position - pose_.position;
  const Vector3 turn = lie::LogSo3(pose_.rotation.transpose() * target.rotation);
  const double distance = shift.norm();
  const double gain = base::LagGain(dt, kLeanS);
  // Without an IMU the corrections are the motion, and may be as large as it.
  const double reach =
      std::min(kMostLeanSpeed * dt + motion.position.norm(), most_m - motion.position.norm());
  pose_.position += std::min(gain, reach / (distance + 1e-12)) * shift;
  pose_.rotation *= lie::ExpSo3(std::min(gain, kMostLeanRate * dt / (turn.norm() + 1e-12)) * turn);
  if (const double most = kMostLeanM + 2 * reach; distance > most)
    odom_from_world_.position -= (1 - most / distance) * shift;
  pose_.rotation = lie::Orthonormalized(pose_.rotation);
}

}  // namespace surefoot::pipeline
