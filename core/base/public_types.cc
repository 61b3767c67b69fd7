#include "core/base/public_types.h"

#include "core/base/calibrated.h"

namespace surefoot::base {

void Serialize(Archive archive, Pose& pose) {
  archive.Lasting("rotation", pose.rotation);
  archive.Lasting("position", pose.position);
}

void Serialize(Archive archive, StampedPose& pose) {
  archive.Lasting("stamp", pose.stamp);
  archive.Lasting("pose", pose.pose);
}

void Serialize(Archive archive, Geodetic& place) {
  archive.Lasting("latitude_deg", place.latitude_deg);
  archive.Lasting("longitude_deg", place.longitude_deg);
  archive.Lasting("altitude_m", place.altitude_m);
}

void Serialize(Archive archive, ImuSample& sample) {
  archive.Lasting("stamp", sample.stamp);
  archive.Lasting("angular_velocity", sample.angular_velocity);
  archive.Lasting("specific_force", sample.specific_force);
}

void Serialize(Archive archive, JointSample& sample) {
  archive.Lasting("stamp", sample.stamp);
  archive.Lasting("position", sample.position);
  archive.Lasting("velocity", sample.velocity);
  archive.Lasting("effort", sample.effort);
}

void Serialize(Archive archive, FeetSample& sample) {
  archive.Lasting("stamp", sample.stamp);
  archive.Lasting("measured", sample.measured);
  archive.Lasting("position", sample.position);
}

void Serialize(Archive archive, ContactSample& sample) {
  archive.Lasting("stamp", sample.stamp);
  archive.Lasting("contact", sample.contact);
}

void Serialize(Archive archive, ForceSample& sample) {
  archive.Lasting("stamp", sample.stamp);
  archive.Lasting("force", sample.force);
}

void Serialize(Archive archive, GpsFix& fix) {
  archive.Lasting("stamp", fix.stamp);
  archive.Lasting("has_fix", fix.has_fix);
  archive.Lasting("position", fix.position);
  archive.Lasting("std_enu", fix.std_enu);
}

void Serialize(Archive archive, Scan& scan) {
  archive.Lasting("stamp", scan.stamp);
  archive["points"].CarryBytes(scan.points);
  archive.Lasting("lidar", scan.lidar);
}

void Serialize(Archive archive, OdometryPose& pose) {
  archive.Lasting("stamp", pose.stamp);
  archive.Lasting("pose", pose.pose);
  archive.Lasting("variance", pose.variance);
  archive.Lasting("resets", pose.resets);
}

void Serialize(Archive archive, AbsolutePose& pose) {
  archive.Lasting("stamp", pose.stamp);
  archive.Lasting("position", pose.position);
  archive.Lasting("rotation", pose.rotation);
  archive.Lasting("position_std", pose.position_std);
  archive.Lasting("rotation_std", pose.rotation_std);
}

void Serialize(Archive archive, Floor& floor) {
  archive.Lasting("odom_z", floor.odom_z);
  archive.Lasting("world_z", floor.world_z);
  archive.Lasting("settled", floor.settled);
}

void Serialize(Archive archive, PoseSetting& setting) {
  archive.Lasting("pose", setting.pose);
  archive.Lasting("of_imu", setting.of_imu);
  archive.Lasting("keep_height", setting.keep_height);
  archive.Lasting("position_std", setting.position_std);
  archive.Lasting("heading_std", setting.heading_std);
  archive.Lasting("odom", setting.odom);
  archive.Lasting("exact_in_map", setting.exact_in_map);
  archive.Lasting("floor", setting.floor);
}

void Serialize(Archive archive, Measurement& measurement) {
  constexpr std::array kKinds = {"imu", "joints", "feet",     "contacts", "forces",
                                 "gps", "scan",   "odometry", "pose"};
  archive.CarryVariant("kind", kKinds, measurement);
}

void Serialize(Archive archive, SensorHealth& health) {
  archive.Lasting("state", health.state);
  archive.Lasting("reason", health.reason);
  archive.Lasting("rate_hz", health.rate_hz);
  archive.Lasting("silence_s", health.silence_s);
}

void Serialize(Archive archive, Event& event) {
  archive.Lasting("code", event.code);
  archive.Lasting("sensor", event.sensor);
  archive.Lasting("start", event.start);
  archive.Lasting("end", event.end);
  archive.Lasting("text", event.text);
}

void Serialize(Archive archive, FootState& foot) {
  archive.Lasting("contact", foot.contact);
  archive.Lasting("slipping", foot.slipping);
}

void Serialize(Archive archive, CalibratedValue& calibrated) {
  archive.Lasting("value", calibrated.value);
  archive.Lasting("std", calibrated.std);
}

void Serialize(Archive archive, LidarCalibration& calibration) {
  archive.Lasting("name", calibration.name);
  archive.Lasting("rotation", calibration.rotation);
  archive.Lasting("position", calibration.position);
  archive.Lasting("time_offset", calibration.time_offset);
}

void Serialize(Archive archive, Calibration& calibration) {
  archive.Lasting("lidars", calibration.lidars);
  for (const CalibratedKey& each : kCalibratedKeys)
    archive.Lasting(each.key, calibration[each.what]);
}

void Serialize(Archive archive, Estimate& estimate) {
  archive.Lasting("stamp", estimate.stamp);
  archive.Lasting("world_from_body", estimate.world_from_body);
  archive.Lasting("odom_from_body", estimate.odom_from_body);
  archive.Lasting("velocity", estimate.velocity);
  archive.Lasting("angular_velocity", estimate.angular_velocity);
  archive.Lasting("gyro_bias", estimate.gyro_bias);
  archive.Lasting("accelerometer_bias", estimate.accelerometer_bias);
  archive.Lasting("pose_covariance", estimate.pose_covariance);
  archive.Lasting("velocity_covariance", estimate.velocity_covariance);
  archive.Lasting("gyro_bias_covariance", estimate.gyro_bias_covariance);
  archive.Lasting("accelerometer_bias_covariance", estimate.accelerometer_bias_covariance);
  archive.Lasting("foot_count", estimate.foot_count);
  archive.Lasting("feet", estimate.feet);
  archive.Lasting("frame", estimate.frame);
  archive.Lasting("earth_aligned", estimate.earth_aligned);
  archive.Lasting("geodetic", estimate.geodetic);
  archive.Lasting("health", estimate.health.sensors);
  archive.Lasting("resets", estimate.health.resets);
  archive.Lasting("map_state", estimate.health.map.state);
  archive.Lasting("loops", estimate.health.map.loops);
  archive.Lasting("leg_innovation_m", estimate.leg_innovation_m);
  archive.Lasting("trusted", estimate.trusted);
  archive.Lasting("calibration", estimate.calibration);
  archive.Lasting("odom_covariance", estimate.odom_covariance);
  archive.Lasting("body_velocity_covariance", estimate.body_velocity_covariance);
  archive.Lasting("gyro_variance", estimate.gyro_variance);
  archive.Lasting("body_from_base", estimate.body_from_base);
  archive.Lasting("base_motion", estimate.base_motion);
  archive.Lasting("foot_positions", estimate.foot_positions);
  // An estimate that was stored without these parts is as valid as it is trusted.
  if (archive.reading()) estimate.valid = Validity::All(estimate.trusted);
  archive.Lasting("valid_tilt", estimate.valid.tilt);
  archive.Lasting("valid_velocity", estimate.valid.velocity);
  archive.Lasting("valid_odom", estimate.valid.odom);
  archive.Lasting("valid_world", estimate.valid.world);
  archive.Lasting("events", estimate.events);
  archive.Lasting("ground_height", estimate.ground.height);
  archive.Lasting("ground_normal", estimate.ground.normal);
  archive.Lasting("lidar_names", estimate.health.lidar_names);
  archive.Lasting("placed", estimate.placed);
  archive.Lasting("floor", estimate.floor);
}

void Serialize(Archive archive, SmoothedState& state) {
  archive.Lasting("stamp", state.stamp);
  archive.Lasting("world_from_body", state.world_from_body);
  archive.Lasting("velocity", state.velocity);
  archive.Lasting("frame", state.frame);
}

void Serialize(Archive archive, FrameChange& change) {
  archive.Lasting("new_from_old", change.new_from_old);
  archive.Lasting("heading_only", change.heading_only);
}

void Serialize(Archive archive, ScanReport& report) {
  archive.Lasting("stamp", report.stamp);
  archive.Lasting("rejection", report.rejection);
  archive.Lasting("world_from_body", report.world_from_body);
  archive.Lasting("frame", report.frame);
  archive.Lasting("iterations", report.iterations);
  archive.Lasting("inliers", report.inliers);
  archive.Lasting("overlap", report.overlap);
  archive.Lasting("rms_m", report.rms_m);
  archive.Lasting("constrained_directions", report.constrained_directions);
  archive["points"].CarryBytes(report.points);
  archive.Lasting("keyframe", report.keyframe);
  archive.Lasting("keyframe_from_body", report.keyframe_from_body);
  archive.Lasting("lidar", report.lidar);
  archive.Lasting("odom_from_body", report.odom_from_body);
  archive["cloud"].CarryBytes(report.cloud);
}

void Serialize(Archive archive, Terrain& terrain) {
  archive.Lasting("stamp", terrain.stamp);
  archive.Lasting("first_center", terrain.first_center);
  archive.Lasting("resolution", terrain.resolution);
  archive.Lasting("cells_per_side", terrain.cells_per_side);
  archive["heights"].CarryBytes(terrain.heights);
  archive["deviations"].CarryBytes(terrain.deviations);
}

void Serialize(Archive archive, Innovation& innovation) {
  archive.Lasting("stamp", innovation.stamp);
  archive.Lasting("sensor", innovation.sensor);
  archive.Lasting("distance_m", innovation.distance_m);
  archive.Lasting("test_ratio", innovation.test_ratio);
  archive.Lasting("used", innovation.used);
}

void Serialize(Archive archive, Output& output) {
  archive.Lasting("estimates", output.estimates);
  archive.Lasting("smoothed", output.smoothed);
  archive.Lasting("frame_changes", output.frame_changes);
  archive.Lasting("scans", output.scans);
  archive.Lasting("innovations", output.innovations);
  archive.Lasting("warnings", output.warnings);
  archive.Lasting("terrains", output.terrains);
}

void Serialize(Archive archive, SensorCounts& counts) {
  archive.Lasting("used", counts.used);
  archive.Lasting("rejected", counts.rejected);
  archive.Lasting("dropped", counts.dropped);
}

}  // namespace surefoot::base
