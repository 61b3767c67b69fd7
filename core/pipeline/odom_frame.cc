#include "core/pipeline/odom_frame.h"

#include "core/base/lag.h"
#include "core/lie/so3.h"

namespace surefoot {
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
  // Only heading and position: odom's vertical must stay the true one.
  const Matrix3 turn = YawRotation(YawOf(before.rotation * after.rotation.transpose()));
  odom_from_world_ = odom_from_world_ * Pose{turn, before.position - turn * after.position};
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
  const Vector3 turn = LogSo3(pose_.rotation.transpose() * target.rotation);
  const double distance = shift.norm();
  const double gain = LagGain(dt, kLeanS);
  // Without an IMU the corrections are the motion, and may be as large as it.
  const double reach =
      std::min(kMostLeanSpeed * dt + motion.position.norm(), most_m - motion.position.norm());
  pose_.position += std::min(gain, reach / (distance + 1e-12)) * shift;
  pose_.rotation *= ExpSo3(std::min(gain, kMostLeanRate * dt / (turn.norm() + 1e-12)) * turn);
  if (const double most = kMostLeanM + 2 * reach; distance > most)
    odom_from_world_.position -= (1 - most / distance) * shift;
  pose_.rotation = Orthonormalized(pose_.rotation);
}

}  // namespace surefoot
