#include "core/pipeline/floor_level.h"

namespace surefoot::pipeline {
namespace {

// The first estimates have no floor, so that it need not leap when the legs are heard.
constexpr double kLongestWaitS = 0.25;
// Later it moves no faster than this, since `odom` less the floor must not jump either.
constexpr double kMostFloorSpeed = 0.25;
// By then the contacts and the tilt have settled.
constexpr double kStandingS = 0.5;

// In `odom`. Nothing before the legs have been heard.
std::optional<double> LowestFoot(const Estimate& estimate) {
  std::optional<double> lowest_z;
  for (int i = 0; i < estimate.foot_count; ++i) {
    const Vector3 foot = Eigen::Vector3f(estimate.foot_positions[i].data()).cast<double>();
    const double z = (estimate.odom_from_body * foot).z();
    if (!foot.isZero(0)) lowest_z = std::min(z, lowest_z.value_or(z));
  }
  return lowest_z;
}

}  // namespace

void FloorLevel::TakeOver(const Floor& floor) {
  floor_ = floor;
  goal_z_ = floor.odom_z;
}

void FloorLevel::Settle(const Estimate& estimate) {
  const double dt = std::max(
      Seconds(estimate.stamp - std::exchange(stamp_, estimate.stamp).value_or(estimate.stamp)), 0.);
  const std::optional<double> lowest_z = LowestFoot(estimate);
  if (stood_s_ < kStandingS) {
    const bool stands = std::ranges::any_of(estimate.feet, &FootState::contact);
    const double base_z = (estimate.odom_from_body * estimate.body_from_base.position).z();
    goal_z_ = stands ? base_z - estimate.ground.height : lowest_z.value_or(goal_z_);
    if (stands && estimate.valid.tilt) stood_s_ += dt;
  }
  if (!floor_) {
    waited_s_ += dt;
    if (lowest_z || estimate.foot_count == 0 || waited_s_ > kLongestWaitS)
      floor_ = {.odom_z = goal_z_};
    return;
  }
  const double most_m = kMostFloorSpeed * dt;
  floor_->odom_z = std::clamp(goal_z_, floor_->odom_z - most_m, floor_->odom_z + most_m);
  floor_->settled = stood_s_ >= kStandingS && floor_->odom_z == goal_z_;
}

void FloorLevel::Describe(std::optional<double> of_map, Estimate& estimate) {
  const std::optional<Floor> before = floor_;
  if (!before || !before->settled) Settle(estimate);
  if (!floor_) return;
  // It stays where it is in `world` as `odom` drifts, and is carried into each new `world`.
  if (std::exchange(frame_, estimate.frame) != estimate.frame || !before ||
      before->odom_z != floor_->odom_z) {
    floor_->world_z = floor_->odom_z + estimate.world_from_body.position.z() -
                      estimate.odom_from_body.position.z();
  }
  estimate.floor = floor_;
  if (of_map || estimate.placed) estimate.floor->world_z = of_map.value_or(0);
}

}  // namespace surefoot::pipeline
