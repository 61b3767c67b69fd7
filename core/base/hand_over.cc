#include "core/base/hand_over.h"

#include "core/base/calibrated.h"

namespace surefoot {

void HandOver(Fields fields, Pose& pose) {
  fields("rotation", pose.rotation);
  fields("position", pose.position);
}

void HandOver(Fields fields, StampedPose& pose) {
  fields("stamp", pose.stamp);
  fields("pose", pose.pose);
}

void HandOver(Fields fields, Geodetic& place) {
  fields("latitude_deg", place.latitude_deg);
  fields("longitude_deg", place.longitude_deg);
  fields("altitude_m", place.altitude_m);
}

void HandOver(Fields fields, ImuSample& sample) {
  fields("stamp", sample.stamp);
  fields("angular_velocity", sample.angular_velocity);
  fields("specific_force", sample.specific_force);
}

void HandOver(Fields fields, JointSample& sample) {
  fields("stamp", sample.stamp);
  fields("position", sample.position);
  fields("velocity", sample.velocity);
  fields("effort", sample.effort);
}

void HandOver(Fields fields, FeetSample& sample) {
  fields("stamp", sample.stamp);
  fields("measured", sample.measured);
  fields("position", sample.position);
}

void HandOver(Fields fields, ContactSample& sample) {
  fields("stamp", sample.stamp);
  fields("contact", sample.contact);
}

void HandOver(Fields fields, ForceSample& sample) {
  fields("stamp", sample.stamp);
  fields("force", sample.force);
}

void HandOver(Fields fields, GpsFix& fix) {
  fields("stamp", fix.stamp);
  fields("has_fix", fix.has_fix);
  fields("position", fix.position);
  fields("std_enu", fix.std_enu);
}

void HandOver(Fields fields, Scan& scan) {
  fields("stamp", scan.stamp);
  fields["points"].CarryBytes(scan.points);
}

void HandOver(Fields fields, OdometryPose& pose) {
  fields("stamp", pose.stamp);
  fields("pose", pose.pose);
  fields("variance", pose.variance);
  fields("resets", pose.resets);
}

void HandOver(Fields fields, PoseSetting& setting) {
  fields("pose", setting.pose);
  fields("of_imu", setting.of_imu);
  fields("keep_height", setting.keep_height);
  fields("position_std", setting.position_std);
  fields("heading_std", setting.heading_std);
  fields("odom", setting.odom);
}

void HandOver(Fields fields, Measurement& measurement) {
  constexpr std::array kKinds = {"imu",    "joints", "feet", "contacts",
                                 "forces", "gps",    "scan", "odometry"};
  fields.CarryVariant("kind", kKinds, measurement);
}

void HandOver(Fields fields, SensorHealth& health) {
  fields("state", health.state);
  fields("reason", health.reason);
  fields("rate_hz", health.rate_hz);
}

void HandOver(Fields fields, FootState& foot) {
  fields("contact", foot.contact);
  fields("slipping", foot.slipping);
}

void HandOver(Fields fields, CalibratedValue& calibrated) {
  fields("value", calibrated.value);
  fields("std", calibrated.std);
}

void HandOver(Fields fields, Calibration& calibration) {
  for (const CalibratedKey& each : kCalibratedKeys) fields(each.key, calibration[each.what]);
}

void HandOver(Fields fields, Estimate& estimate) {
  fields("stamp", estimate.stamp);
  fields("world_from_body", estimate.world_from_body);
  fields("odom_from_body", estimate.odom_from_body);
  fields("velocity", estimate.velocity);
  fields("angular_velocity", estimate.angular_velocity);
  fields("gyro_bias", estimate.gyro_bias);
  fields("accelerometer_bias", estimate.accelerometer_bias);
  fields("pose_covariance", estimate.pose_covariance);
  fields("velocity_covariance", estimate.velocity_covariance);
  fields("gyro_bias_covariance", estimate.gyro_bias_covariance);
  fields("accelerometer_bias_covariance", estimate.accelerometer_bias_covariance);
  fields("foot_count", estimate.foot_count);
  fields("feet", estimate.feet);
  fields("frame", estimate.frame);
  fields("earth_aligned", estimate.earth_aligned);
  fields("geodetic", estimate.geodetic);
  fields("health", estimate.health.sensors);
  fields("resets", estimate.health.resets);
  fields("map_state", estimate.health.map.state);
  fields("loops", estimate.health.map.loops);
  fields("leg_innovation_m", estimate.leg_innovation_m);
  fields("trusted", estimate.trusted);
  fields("calibration", estimate.calibration);
  // An estimate from before these were kept has only the world's covariances to offer.
  if (fields.reading()) {
    const Matrix3& turn = estimate.world_from_body.rotation;
    estimate.odom_covariance = estimate.pose_covariance;
    estimate.body_velocity_covariance = turn.transpose() * estimate.velocity_covariance * turn;
  }
  fields("odom_covariance", estimate.odom_covariance);
  fields("body_velocity_covariance", estimate.body_velocity_covariance);
  fields("gyro_variance", estimate.gyro_variance);
  fields("body_from_base", estimate.body_from_base);
  fields("base_motion", estimate.base_motion);
}

void HandOver(Fields fields, SmoothedState& state) {
  fields("stamp", state.stamp);
  fields("world_from_body", state.world_from_body);
  fields("velocity", state.velocity);
  fields("frame", state.frame);
}

void HandOver(Fields fields, FrameChange& change) {
  fields("new_from_old", change.new_from_old);
  fields("heading_only", change.heading_only);
}

void HandOver(Fields fields, ScanReport& report) {
  fields("stamp", report.stamp);
  fields("rejection", report.rejection);
  fields("world_from_body", report.world_from_body);
  fields("frame", report.frame);
  fields("iterations", report.iterations);
  fields("inliers", report.inliers);
  fields("overlap", report.overlap);
  fields("rms_m", report.rms_m);
  fields("constrained_directions", report.constrained_directions);
  fields["points"].CarryBytes(report.points);
  fields("keyframe", report.keyframe);
  fields("keyframe_from_body", report.keyframe_from_body);
}

void HandOver(Fields fields, Innovation& innovation) {
  fields("stamp", innovation.stamp);
  fields("sensor", innovation.sensor);
  fields("distance_m", innovation.distance_m);
  fields("test_ratio", innovation.test_ratio);
  fields("used", innovation.used);
}

void HandOver(Fields fields, Output& output) {
  fields("estimates", output.estimates);
  fields("smoothed", output.smoothed);
  fields("frame_changes", output.frame_changes);
  fields("scans", output.scans);
  fields("innovations", output.innovations);
  fields("warnings", output.warnings);
}

void HandOver(Fields fields, SensorCounts& counts) {
  fields("used", counts.used);
  fields("rejected", counts.rejected);
  fields("dropped", counts.dropped);
}

}  // namespace surefoot
