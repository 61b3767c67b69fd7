#include "client/replay/carry_over.h"

namespace surefoot::replay {
namespace {

// A row that is carried over is placed on the Earth no better than the first aligned one is.
void ShareUncertainty(const StateRow& aligned, bool moved, StateRow& row) {
  const double heading_variance = aligned.rotation_covariance(2, 2);
  row.rotation_covariance(2, 2) += heading_variance;
  if (!moved) return;
  const Vector3 lever = Vector3::UnitZ().cross(row.position - aligned.position);
  row.position_covariance +=
      aligned.position_covariance + heading_variance * lever * lever.transpose();
}

}  // namespace

StateRow StateRow::From(int64_t stamp_ns, uint32_t frame, const v1::Pose& pose) {
  const v1::Quaternion& q = pose.orientation();
  return {.stamp = Stamp(stamp_ns),
          .frame = frame,
          .orientation = {q.w(), q.x(), q.y(), q.z()},
          .position = proto::FromProto(pose.position())};
}

StateRow StateRow::InOdom() const {
  StateRow row = *this;
  row.velocity = odom_orientation * (orientation.conjugate() * velocity);
  row.orientation = odom_orientation;
  row.position = odom_position;
  return row;
}

StateRow StateRow::OfBase() const {
  const Matrix3 turn = orientation.toRotationMatrix();
  const Eigen::Quaterniond mount(base.body_from_base.rotation);
  StateRow row = *this;
  row.orientation *= mount;
  row.position += turn * base.body_from_base.position;
  row.odom_orientation *= mount;
  row.odom_position += odom_orientation * base.body_from_base.position;
  row.velocity += turn * base.velocity;
  row.angular_velocity = base.angular_velocity;
  const Pose base_from_body = base.body_from_base.Inverse();
  row.ground_normal = base_from_body.rotation * ground_normal;
  for (Eigen::Vector3f& foot : row.foot_positions)
    foot = (base_from_body * foot.cast<double>()).cast<float>();
  row.position_covariance += turn * base.position_covariance * turn.transpose();
  return row;
}

StateRow StateRow::From(const v1::Estimate& estimate, bool with_base) {
  StateRow row = From(estimate.stamp_ns(), estimate.frame(), estimate.world());
  const StateRow odom = From(estimate.stamp_ns(), estimate.frame(), estimate.odom());
  row.odom_orientation = odom.orientation;
  row.odom_position = odom.position;
  row.trusted = estimate.trusted();
  const v1::Validity& valid = estimate.valid();
  row.valid = {valid.tilt(), valid.velocity(), valid.odom(), valid.world()};
  row.angular_velocity = proto::FromProto(estimate.angular_velocity());
  row.height = estimate.ground().height();
  row.ground_normal = proto::FromProto(estimate.ground().normal());
  for (int i = 0; i < std::min(estimate.foot_positions_size(), kMaxFeet); ++i)
    row.foot_positions[i] = proto::FromProto(estimate.foot_positions(i)).cast<float>();
  row.velocity = proto::FromProto(estimate.velocity());
  if (estimate.pose_covariance_size() == 36 && estimate.velocity_covariance_size() == 9) {
    const Eigen::Map<const Matrix6> pose(estimate.pose_covariance().data());
    row.position_covariance = pose.topLeftCorner<3, 3>();
    row.rotation_covariance = pose.bottomRightCorner<3, 3>();
    row.velocity_covariance = Matrix3(estimate.velocity_covariance().data());
  }
  row.gyro_bias = proto::FromProto(estimate.gyro_bias());
  row.accelerometer_bias = proto::FromProto(estimate.accelerometer_bias());
  for (int i = 0; i < std::min(estimate.feet_size(), kMaxFeet); ++i) row.feet[i] = estimate.feet(i);
  row.leg_innovation_m = estimate.leg_innovation();
  const auto take = [&](Sensor sensor, const v1::SensorHealth& health) {
    row.rates_hz[sensor] = health.rate();
    row.silences_s[sensor] = health.silence();
  };
  const v1::Health& health = estimate.health();
  for (const auto& [sensor, of] : {std::pair(Sensor::kImu, &health.imu()),
                                   {Sensor::kLegs, &health.legs()},
                                   {Sensor::kLidar, &health.lidar()},
                                   {Sensor::kGps, &health.gps()},
                                   {Sensor::kOdometry, &health.odometry()},
                                   {Sensor::kPose, &health.pose()}})
    take(sensor, *of);
  for (int i = 0; i < health.lidars_size() && i + 1 < std::ssize(kLidars); ++i)
    take(kLidars[i + 1], health.lidars(i));
  if (const v1::Base& base = estimate.base(); with_base && base.world_covariance_size() == 36) {
    const Pose body_from_world = row.pose().Inverse();
    const Matrix3& turn = body_from_world.rotation;
    const Pose mount = body_from_world * proto::FromProto(base.world());
    const Matrix3 more =
        Matrix6(base.world_covariance().data()).topLeftCorner<3, 3>() - row.position_covariance;
    row.base = {mount,
                mount.rotation * proto::FromProto(base.linear_velocity()) - turn * row.velocity,
                turn * more * turn.transpose(), proto::FromProto(base.angular_velocity())};
  }
  return row;
}

absl::Status RowBuffer::Add(const StateRow& row) {
  if (!alignment_.settled()) return held_.Add(row);
  if (!first_aligned_) first_aligned_ = row;
  Flush();
  PassOn(row);
  return absl::OkStatus();
}

void RowBuffer::Flush() {
  if (held_.size() > 0 && alignment_.settled())
    held_.Drain([this](const StateRow& row) { PassOn(row); });
}

void RowBuffer::PassOn(StateRow row) const {
  if (const evaluation::EarthAlignment::Carry* carry = alignment_.From(row.frame)) {
    const Matrix3& turn = carry->positions.rotation;
    row.orientation = (Eigen::Quaterniond(carry->orientations) * row.orientation).normalized();
    row.rotation_covariance =
        carry->orientations * row.rotation_covariance * carry->orientations.transpose();
    row.position = carry->positions * row.position;
    row.velocity = turn * row.velocity;
    row.position_covariance = turn * row.position_covariance * turn.transpose();
    row.velocity_covariance = turn * row.velocity_covariance * turn.transpose();
    if (first_aligned_) ShareUncertainty(*first_aligned_, carry->positions != Pose(), row);
  }
  pass_on_(row);
}

}  // namespace surefoot::replay
