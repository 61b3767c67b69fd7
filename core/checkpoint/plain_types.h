// The fields of the plain structs, as a checkpoint holds them. Classes list their own.
#pragma once

#include "core/checkpoint/as_bytes.h"
#include "core/estimate.h"
#include "core/lidar/odometry.h"
#include "core/measurements.h"
#include "core/model/belief.h"
#include "core/robot/dynamics.h"

namespace surefoot {

template <typename Archive, typename T>
void Serialize(Archive& archive, PerSensor<T>& x) {
  archive(x.values);
}
template <typename Archive>
void Serialize(Archive& archive, Pose& x) {
  archive(x.rotation, x.position);
}
template <typename Archive>
void Serialize(Archive& archive, StampedPose& x) {
  archive(x.stamp, x.pose);
}
template <typename Archive>
void Serialize(Archive& archive, Geodetic& x) {
  archive(x.latitude_deg, x.longitude_deg, x.altitude_m);
}
template <typename Archive>
void Serialize(Archive& archive, ImuSample& x) {
  archive(x.stamp, x.angular_velocity, x.specific_force);
}
template <typename Archive>
void Serialize(Archive& archive, JointSample& x) {
  archive(x.stamp, x.position, x.velocity, x.effort);
}
template <typename Archive>
void Serialize(Archive& archive, FeetSample& x) {
  archive(x.stamp, x.measured, x.position);
}
template <typename Archive>
void Serialize(Archive& archive, ContactSample& x) {
  archive(x.stamp, x.contact);
}
template <typename Archive>
void Serialize(Archive& archive, ForceSample& x) {
  archive(x.stamp, x.force);
}
template <typename Archive>
void Serialize(Archive& archive, GpsFix& x) {
  archive(x.stamp, x.has_fix, x.position, x.std_enu);
}
template <typename Archive>
void Serialize(Archive& archive, SensorHealth& x) {
  archive(x.state, x.reason, x.rate_hz);
}
template <typename Archive>
void Serialize(Archive& archive, Health& x) {
  archive(x.sensors, x.resets);
}
template <typename Archive>
void Serialize(Archive& archive, FootState& x) {
  archive(x.contact, x.slipping);
}
template <typename Archive>
void Serialize(Archive& archive, Estimate& x) {
  archive(x.stamp, x.world_from_body, x.odom_from_body, x.velocity, x.angular_velocity, x.gyro_bias,
          x.accelerometer_bias, x.pose_covariance, x.velocity_covariance, x.gyro_bias_covariance,
          x.accelerometer_bias_covariance, x.foot_count, x.feet, x.frame, x.earth_aligned,
          x.geodetic, x.health, x.leg_innovation_m);
}
template <typename Archive>
void Serialize(Archive& archive, SmoothedState& x) {
  archive(x.stamp, x.world_from_body, x.velocity, x.frame);
}
template <typename Archive>
void Serialize(Archive& archive, FrameChange& x) {
  archive(x.new_from_old, x.heading_only);
}
template <typename Archive>
void Serialize(Archive& archive, Innovation& x) {
  archive(x.stamp, x.sensor, x.distance_m, x.test_ratio, x.used);
}
template <typename Archive>
void Serialize(Archive& archive, Output& x) {
  archive(x.estimates, x.smoothed, x.frame_changes, x.scans, x.innovations, x.warnings);
}
template <typename Archive>
void Serialize(Archive& archive, SensorCounts& x) {
  archive(x.used, x.rejected, x.dropped);
}
template <typename Archive>
void Serialize(Archive& archive, Summary& x) {
  archive(x.counts, x.warnings, x.resets);
}
template <typename Archive>
void Serialize(Archive& archive, State& x) {
  archive(x.stamp, x.group, x.gyro_bias, x.accelerometer_bias, x.origin_from_map, x.stance,
          x.origin, x.frame, x.angular_velocity, x.acceleration);
}
template <typename Archive>
void Serialize(Archive& archive, Belief& x) {
  archive(x.state, x.error);
}
template <typename Archive>
void Serialize(Archive& archive, Motion& x) {
  archive(x.stamp, x.inertial, x.angular_velocity, x.specific_force, x.gravity, x.gyro_noise2,
          x.accelerometer_noise2, x.gyro_bias_walk2, x.accelerometer_bias_walk2);
}
template <typename Archive>
void Serialize(Archive& archive, FootStep& x) {
  archive(x.action, x.position, x.covariance, x.roll, x.wander, x.interval, x.activity, x.velocity,
          x.unrest);
}
template <typename Archive>
void Serialize(Archive& archive, Step& x) {
  archive(x.motion, x.feet, x.assumed_velocity, x.assumed_velocity_variance, x.aids);
}
template <typename Archive>
void Serialize(Archive& archive, PositionFix& x) {
  archive(x.stamp, x.lever_arm, x.position, x.std);
}
template <typename Archive>
void Serialize(Archive& archive, MapPose& x) {
  archive(x.stamp, x.map_from_body, x.sqrt_information, x.drift, x.starts_map);
}
template <typename Archive>
void Serialize(Archive& archive, Aid& x) {
  archive(x.model, x.weight);
}
template <typename Archive>
void Serialize(Archive& archive, LegPosture::Joint& x) {
  archive(x.frame, x.axis, x.jacobian);
}
template <typename Archive>
void Serialize(Archive& archive, LegPosture& x) {
  archive(x.joints, x.foot, x.point);
}
template <typename Archive>
void Serialize(Archive& archive, JointMomentum& x) {
  archive(x.momentum, x.drift);
}
template <typename Archive>
void Serialize(Archive& archive, Sweep& x) {
  archive(x.begin, x.end);
}
template <typename Archive>
void Serialize(Archive& archive, MotionPrior& x) {
  archive(x.map_from_body, x.position_std, x.rotation_std, x.velocity_std, x.up, x.path);
}
template <typename Archive>
void Serialize(Archive& archive, Scan& x) {
  archive(x.stamp, AsBytes<ScanPoint>{x.points});
}
template <typename Archive>
void Serialize(Archive& archive, ScanReport& x) {
  archive(x.stamp, x.rejection, x.world_from_body, x.frame, x.iterations, x.inliers, x.overlap,
          x.rms_m, x.constrained_directions, AsBytes<Point>{x.points});
}

}  // namespace surefoot
