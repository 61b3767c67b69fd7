#include "server/convert/output.h"

#include "proto/calibration.h"
#include "proto/geometry.h"

namespace surefoot::convert {
namespace {

// Covariances are symmetric, so Eigen's order is the wire's.
template <typename Matrix>
void Assign(const Matrix& matrix, google::protobuf::RepeatedField<double>& field) {
  field.Assign(matrix.data(), matrix.data() + matrix.size());
}

void Assign(const std::vector<Eigen::Vector3f>& points, std::string& field) {
  field.assign(reinterpret_cast<const char*>(points.data()), points.size() * sizeof points[0]);
}

void ToProto(const SensorHealth& health, v1::SensorHealth& proto) {
  proto.set_state(static_cast<v1::SensorHealth::State>(health.state));
  if (proto.reason() != health.reason) proto.set_reason(health.reason);
  proto.set_rate(health.rate_hz);
  proto.set_silence(static_cast<float>(health.silence_s));
}

void ToProto(const SensorCounts& counts, v1::SensorCounts& proto) {
  proto.set_used(counts.used);
  proto.set_rejected(counts.rejected);
  proto.set_dropped(counts.dropped);
}

void ToProto(const MapHealth& health, v1::MapHealth& proto) {
  proto.set_state(static_cast<v1::MapHealth::State>(health.state));
  if (proto.reason() != health.reason()) proto.set_reason(health.reason());
  proto.set_loops(health.loops);
}

void ToProto(const Validity& valid, v1::Validity& proto) {
  proto.set_tilt(valid.tilt);
  proto.set_velocity(valid.velocity);
  proto.set_odom(valid.odom);
  proto.set_world(valid.world);
}

void ToProto(const std::vector<Event>& events,
             google::protobuf::RepeatedPtrField<v1::Event>& protos) {
  protos.Clear();
  for (const Event& event : events) {
    v1::Event& proto = *protos.Add();
    proto.set_code(event.code);
    proto.set_sensor(event.sensor);
    proto.set_start(event.start.count());
    if (event.end) proto.set_end(event.end->count());
    proto.set_text(event.text);
  }
}

template <typename T, typename Proto>
void EachSensor(const PerSensor<T>& sensors, const std::vector<std::string>& lidar_names,
                Proto& proto) {
  ToProto(sensors[Sensor::kImu], *proto.mutable_imu());
  ToProto(sensors[Sensor::kLegs], *proto.mutable_legs());
  ToProto(sensors[Sensor::kLidar], *proto.mutable_lidar());
  ToProto(sensors[Sensor::kGps], *proto.mutable_gps());
  ToProto(sensors[Sensor::kOdometry], *proto.mutable_odometry());
  ToProto(sensors[Sensor::kPose], *proto.mutable_pose());
  proto.clear_lidars();
  for (size_t i = 0; i < lidar_names.size(); ++i) {
    auto& lidar = *proto.add_lidars();
    ToProto(sensors[kLidars.at(i + 1)], lidar);
    lidar.set_name(lidar_names[i]);
  }
}

void ToProto(const BaseState& base, v1::Base& proto) {
  proto::ToProto(base.world_from_base, *proto.mutable_world());
  proto::ToProto(base.odom_from_base, *proto.mutable_odom());
  proto::ToProto(base.linear_velocity, *proto.mutable_linear_velocity());
  proto::ToProto(base.angular_velocity, *proto.mutable_angular_velocity());
  Assign(base.world_covariance, *proto.mutable_world_covariance());
  Assign(base.odom_covariance, *proto.mutable_odom_covariance());
  Assign(base.twist_covariance, *proto.mutable_twist_covariance());
}

}  // namespace

v1::FootState ToProto(const FootState& foot) {
  return foot.slipping  ? v1::FOOT_STATE_SLIPPING
         : foot.contact ? v1::FOOT_STATE_CONTACT
                        : v1::FOOT_STATE_SWING;
}

void PosesToProto(const Estimate& estimate, v1::Estimate& proto) {
  proto.set_stamp_ns(estimate.stamp.count());
  proto::ToProto(estimate.world_from_body, *proto.mutable_world());
  proto::ToProto(estimate.odom_from_body, *proto.mutable_odom());
  proto.set_frame(estimate.frame);
  proto.set_earth_aligned(estimate.earth_aligned);
  proto.set_placed(estimate.placed);
  proto.set_trusted(estimate.trusted);
  ToProto(estimate.valid, *proto.mutable_valid());
  ToProto(estimate.events, *proto.mutable_events());
  EachSensor(estimate.health.sensors, estimate.health.lidar_names, *proto.mutable_health());
  proto.mutable_health()->set_resets(estimate.health.resets);
  if (estimate.health.map.state != MapState::kNone)
    ToProto(estimate.health.map, *proto.mutable_health()->mutable_map());
}

void ToProto(const Estimate& estimate, v1::Estimate& proto) {
  PosesToProto(estimate, proto);
  proto::ToProto(estimate.velocity, *proto.mutable_velocity());
  proto::ToProto(estimate.world_from_body.rotation.transpose() * estimate.velocity,
                 *proto.mutable_body_velocity());
  proto::ToProto(estimate.angular_velocity, *proto.mutable_angular_velocity());
  proto::ToProto(estimate.gyro_bias, *proto.mutable_gyro_bias());
  proto::ToProto(estimate.accelerometer_bias, *proto.mutable_accelerometer_bias());
  Assign(estimate.pose_covariance, *proto.mutable_pose_covariance());
  Assign(estimate.velocity_covariance, *proto.mutable_velocity_covariance());
  Assign(estimate.gyro_bias_covariance, *proto.mutable_gyro_bias_covariance());
  Assign(estimate.accelerometer_bias_covariance, *proto.mutable_accelerometer_bias_covariance());
  proto.clear_feet();
  proto.clear_foot_positions();
  for (int i = 0; i < estimate.foot_count; ++i) {
    proto.add_feet(ToProto(estimate.feet[i]));
    const auto& [x, y, z] = estimate.foot_positions[i];
    proto::ToProto(Vector3(x, y, z), *proto.add_foot_positions());
  }
  if (estimate.floor) {
    proto.mutable_floor()->set_odom_z(estimate.floor->odom_z);
    proto.mutable_floor()->set_world_z(estimate.floor->world_z);
    proto.mutable_floor()->set_settled(estimate.floor->settled);
  } else {
    proto.clear_floor();
  }
  Assign(estimate.odom_covariance, *proto.mutable_odom_covariance());
  ToProto(estimate.Base(), *proto.mutable_base());
  if (estimate.geodetic) {
    proto.mutable_geodetic()->set_latitude_deg(estimate.geodetic->latitude_deg);
    proto.mutable_geodetic()->set_longitude_deg(estimate.geodetic->longitude_deg);
    proto.mutable_geodetic()->set_altitude(estimate.geodetic->altitude_m);
  } else {
    proto.clear_geodetic();
  }
  proto.set_leg_innovation(estimate.leg_innovation_m);
  proto.mutable_ground()->set_height(estimate.ground.height);
  proto::ToProto(estimate.ground.normal, *proto.mutable_ground()->mutable_normal());
  proto::ToProto(estimate.calibration, *proto.mutable_calibration());
}

void ToProto(const SmoothedState& state, v1::SmoothedState& proto) {
  proto.set_stamp_ns(state.stamp.count());
  proto::ToProto(state.world_from_body, *proto.mutable_world());
  proto::ToProto(state.velocity, *proto.mutable_velocity());
  proto.set_frame(state.frame);
}

void ToProto(const FrameChange& change, v1::FrameChange& proto) {
  proto::ToProto(change.new_from_old, *proto.mutable_new_from_old());
  proto.set_heading_only(change.heading_only);
}

void ToProto(const ScanReport& report, v1::ScanReport& proto) {
  proto.set_stamp_ns(report.stamp.count());
  proto.set_rejection(report.rejection);
  proto::ToProto(report.world_from_body, *proto.mutable_world());
  proto.set_frame(report.frame);
  proto.set_iterations(report.iterations);
  proto.set_inliers(report.inliers);
  proto.set_overlap(report.overlap);
  proto.set_rms(report.rms_m);
  proto.set_constrained_directions(report.constrained_directions);
  Assign(report.points, *proto.mutable_points());
  Assign(report.cloud, *proto.mutable_cloud());
  proto::ToProto(report.odom_from_body, *proto.mutable_odom());
  proto.set_sensor(report.lidar);
  proto.set_keyframe(report.keyframe);
  report.keyframe_from_body
      ? proto::ToProto(*report.keyframe_from_body, *proto.mutable_in_keyframe())
      : proto.clear_in_keyframe();
}

void ToProto(const Terrain& terrain, v1::Terrain& proto) {
  proto.set_stamp_ns(terrain.stamp.count());
  proto.set_x(terrain.first_center.x());
  proto.set_y(terrain.first_center.y());
  proto.set_resolution(terrain.resolution);
  proto.set_cells_per_side(terrain.cells_per_side);
  proto.mutable_height()->Assign(terrain.heights.begin(), terrain.heights.end());
  proto.mutable_deviation()->Assign(terrain.deviations.begin(), terrain.deviations.end());
}

void ToProto(const Innovation& innovation, v1::Innovation& proto) {
  proto.set_stamp_ns(innovation.stamp.count());
  proto.set_sensor(innovation.sensor == Sensor::kGps        ? v1::Innovation::GPS
                   : innovation.sensor == Sensor::kOdometry ? v1::Innovation::ODOMETRY
                   : innovation.sensor == Sensor::kPose     ? v1::Innovation::POSE
                                                            : v1::Innovation::LIDAR);
  proto.set_distance(innovation.distance_m);
  proto.set_test_ratio(innovation.test_ratio);
  proto.set_used(innovation.used);
}

void ToProto(const Summary& summary, v1::Summary& proto) {
  EachSensor(summary.counts, summary.lidar_names, proto);
  proto.mutable_warnings()->Assign(summary.warnings.begin(), summary.warnings.end());
  ToProto(summary.events, *proto.mutable_events());
  proto.set_resets(summary.resets);
  proto.set_estimator_us_per_step(summary.estimator_us_per_step);
  proto.set_icp_ms_per_scan(summary.icp_ms_per_scan);
  proto::ToProto(summary.calibration, *proto.mutable_calibration());
  if (summary.map.health.state == MapState::kNone) return;
  v1::MapSummary& map = *proto.mutable_map();
  ToProto(summary.map.health, *map.mutable_health());
  map.set_keyframes(summary.map.keyframes);
  if (summary.map.localized_after_s) map.set_localized_after(*summary.map.localized_after_s);
  map.set_ms_per_scan(summary.map.ms_per_scan);
  map.set_id(summary.map.id);
}

}  // namespace surefoot::convert
