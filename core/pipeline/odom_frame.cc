#include "core/pipeline/odom_frame.h"

#include "core/base/lag.h"
#include "core/lie/so3.h"

namespace surefoot {
namespace {

// Slow beside a balance controller's loop, and quick beside a stride.
constexpr double kLeanS = 0.1;

}  // namespace

void OdomFrame::Absorb(const Pose& before, const Pose& after) {
  // Only heading and position: odom's vertical must stay the true one.
  const Matrix3 turn = YawRotation(YawOf(before.rotation * after.rotation.transpose()));
  odom_from_world_ = odom_from_world_ * Pose{turn, before.position - turn * after.position};
}

void OdomFrame::Follow(const Pose& motion, double dt, const Pose& world_from_body) {
  pose_ = Interpolate(pose_ * motion, odom_from_world_ * world_from_body, LagGain(dt, kLeanS));
  pose_.rotation = Orthonormalized(pose_.rotation);
}

}  // namespace surefoot
