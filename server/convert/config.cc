#include "server/convert/config.h"

#include "core/base/sections.h"
#include "core/base/status.h"
#include "core/robot/robot.h"

namespace surefoot::convert {
namespace {

using Numbers = google::protobuf::RepeatedField<double>;

absl::StatusOr<Vector3> Triple(const Numbers& numbers, const std::string& key, const char* example,
                               double unset = 0) {
  if (numbers.empty()) return Vector3(Vector3::Constant(unset));
  if (numbers.size() != 3)
    return base::BadInput(key, ": it has ", numbers.size(), " numbers. Give three: ", example, ".");
  return Vector3(numbers.data());
}

absl::StatusOr<Matrix3> Rotation(const Numbers& numbers, const std::string& key) {
  if (numbers.empty()) return Matrix3(Matrix3::Identity());
  if (numbers.size() != 4 || !(std::abs(Eigen::Vector4d(numbers.data()).norm() - 1) < 0.02)) {
    return base::BadInput(key, ": it is not a unit quaternion. Give four numbers: [x, y, z, w].");
  }
  return Eigen::Quaterniond(numbers.data()).normalized().toRotationMatrix();
}

template <typename Sensor>
absl::StatusOr<Pose> ExtrinsicsOf(const Sensor& sensor, const std::string& name) {
  Pose pose;
  SUREFOOT_ASSIGN_OR_RETURN(pose.position,
                            Triple(sensor.position(), name + ".position", "[x, y, z]"));
  SUREFOOT_ASSIGN_OR_RETURN(pose.rotation, Rotation(sensor.rotation(), name + ".rotation"));
  return pose;
}

absl::StatusOr<LidarConfig> LidarOf(const v1::LidarConfig& lidar, const std::string& section) {
  SUREFOOT_ASSIGN_OR_RETURN(const Pose body_from_lidar, ExtrinsicsOf(lidar, section));
  return LidarConfig{.body_from_lidar = body_from_lidar,
                     .mode = static_cast<LidarMode>(lidar.mode()),
                     .min_range = lidar.min_range(),
                     .max_range = lidar.max_range(),
                     .send_points = lidar.send_points(),
                     .time_offset = lidar.time_offset(),
                     .link = lidar.link(),
                     .rotation_given = !lidar.link().empty() && !lidar.rotation().empty(),
                     .name = lidar.name()};
}

std::optional<double> If(bool set, double value) {
  return set ? std::optional(value) : std::nullopt;
}

}  // namespace

// The core's enums list their values in the order of the wire's.
absl::StatusOr<Config> FromProto(const v1::SessionConfig& proto) {
  Config config;
  const v1::RobotConfig& robot = proto.robot();
  config.robot = {.urdf = robot.urdf(),
                  .imu_link = robot.imu_link(),
                  .feet = {robot.feet().begin(), robot.feet().end()},
                  .foot_radius = If(robot.has_foot_radius(), robot.foot_radius()),
                  .base_link = robot.base_link()};
  SUREFOOT_ASSIGN_OR_RETURN(config.robot.foot_offset,
                            Triple(robot.foot_offset(), "robot.foot_offset", "[x, y, z]"));

  const v1::ImuConfig& imu = proto.imu();
  config.imu = {.gyro_noise = imu.gyro_noise(),
                .accelerometer_noise = imu.accelerometer_noise(),
                .gyro_bias_walk = imu.gyro_bias_walk(),
                .accelerometer_bias_walk = imu.accelerometer_bias_walk(),
                .gyro_bias = imu.gyro_bias(),
                .accelerometer_bias = imu.accelerometer_bias(),
                .gravity = imu.gravity(),
                .accelerometer_unit = static_cast<AccelerometerUnit>(imu.accelerometer_unit()),
                .gyro_unit = static_cast<AngleUnit>(imu.gyro_unit()),
                .accelerometer_range = If(imu.has_accelerometer_range(), imu.accelerometer_range()),
                .gyro_range = If(imu.has_gyro_range(), imu.gyro_range())};
  SUREFOOT_ASSIGN_OR_RETURN(config.imu.rotation, Rotation(imu.rotation(), "imu.rotation"));
  SUREFOOT_ASSIGN_OR_RETURN(
      config.imu.accelerometer_scale,
      Triple(imu.accelerometer_scale(), "imu.accelerometer_scale", "[x, y, z]", 1));
  SUREFOOT_ASSIGN_OR_RETURN(config.imu.gyro_scale,
                            Triple(imu.gyro_scale(), "imu.gyro_scale", "[x, y, z]", 1));

  const v1::LegsConfig& legs = proto.legs();
  config.legs = {.encoder_noise = legs.encoder_noise(),
                 .foot_position_noise = legs.foot_position_noise(),
                 .foot_creep = legs.foot_creep(),
                 .slip_rejection = legs.slip_rejection(),
                 .slip_speed = legs.slip_speed(),
                 .joint_unit = static_cast<AngleUnit>(legs.joint_unit()),
                 .reversed_rates = {legs.reversed_rates().begin(), legs.reversed_rates().end()},
                 .swap_joints = {legs.swap_joints().begin(), legs.swap_joints().end()},
                 .swap_contacts = {legs.swap_contacts().begin(), legs.swap_contacts().end()},
                 .time_offset = legs.time_offset(),
                 .reversed_joints = {legs.reversed_joints().begin(), legs.reversed_joints().end()},
                 .offset_joints = {legs.offset_joints().begin(), legs.offset_joints().end()},
                 .joint_offsets = {legs.joint_offsets().begin(), legs.joint_offsets().end()}};

  const v1::ContactConfig& contact = proto.contact();
  config.contact = {.source = static_cast<ContactSource>(contact.source()),
                    .force_threshold = If(contact.has_force_threshold(), contact.force_threshold()),
                    .observer_bandwidth = contact.observer_bandwidth()};

  SUREFOOT_ASSIGN_OR_RETURN(config.lidar, LidarOf(proto.lidar(), "lidar"));
  for (const v1::LidarConfig& lidar : proto.lidars()) {
    SUREFOOT_ASSIGN_OR_RETURN(config.lidars.emplace_back(),
                              LidarOf(lidar, base::SectionOfLidar(lidar.name())));
  }

  const v1::GpsConfig& gps = proto.gps();
  config.gps.time_offset = gps.time_offset();
  config.gps.link = gps.link();
  SUREFOOT_ASSIGN_OR_RETURN(config.gps.position,
                            Triple(gps.position(), "gps.position", "[x, y, z]"));
  SUREFOOT_ASSIGN_OR_RETURN(const Vector3 origin,
                            Triple(gps.origin(), "gps.origin", "[latitude, longitude, altitude]"));
  if (!gps.origin().empty()) config.gps.origin = {origin.x(), origin.y(), origin.z()};

  const v1::EstimatorConfig& estimator = proto.estimator();
  config.estimator = {.type = static_cast<EstimatorType>(estimator.type()),
                      .window = estimator.window(),
                      .iterations = estimator.iterations(),
                      .contact_loops = estimator.contact_loops(),
                      .smoothed = static_cast<Smoothing>(estimator.smoothed()),
                      .history = estimator.history()};
  config.calibration.fixed = {proto.calibration().fixed().begin(),
                              proto.calibration().fixed().end()};
  config.output = {.rate = proto.output().rate(), .clouds = proto.output().clouds()};
  const v1::TerrainConfig& terrain = proto.terrain();
  config.terrain = {.enabled = terrain.enabled(),
                    .size = terrain.size(),
                    .resolution = terrain.resolution(),
                    .rate = terrain.rate()};
  config.map.build = proto.map().build();
  config.map.unfinished = proto.map().unfinished();
  config.map.correct_world = proto.map().correct_world();

  const v1::OdometryConfig& odometry = proto.odometry();
  config.odometry = {.time_offset = odometry.time_offset(),
                     .link = odometry.link(),
                     .rotation_given = !odometry.link().empty() && !odometry.rotation().empty(),
                     .scale = odometry.scale()};
  SUREFOOT_ASSIGN_OR_RETURN(config.odometry.body_from_sensor, ExtrinsicsOf(odometry, "odometry"));

  const v1::PoseConfig& pose = proto.pose();
  config.pose = {.time_offset = pose.time_offset(),
                 .link = pose.link(),
                 .rotation_given = !pose.link().empty() && !pose.rotation().empty()};
  SUREFOOT_ASSIGN_OR_RETURN(config.pose.body_from_marker, ExtrinsicsOf(pose, "pose"));
  // So that whoever reads the mountings sees those that will be used.
  const auto has_link = [](const auto& section) { return !section.link().empty(); };
  if (has_link(proto.lidar()) || has_link(gps) || has_link(odometry) || has_link(pose) ||
      std::ranges::any_of(proto.lidars(), has_link))
    SUREFOOT_RETURN_IF_ERROR(robot::Robot::WithExtrinsics(config).status());
  return config;
}

}  // namespace surefoot::convert
