#include "client/library/measurements.h"

#include <algorithm>
#include <cmath>

namespace surefoot {
namespace {

v1::Measurement At(int64_t stamp_ns) {
  v1::Measurement measurement;
  measurement.set_stamp_ns(stamp_ns);
  return measurement;
}

void Set(const Xyz& values, v1::Vector3& vector) {
  vector.set_x(values[0]);
  vector.set_y(values[1]);
  vector.set_z(values[2]);
}

template <typename T, typename Field>
void Set(std::span<const T> values, Field& field) {
  field.Assign(values.begin(), values.end());
}

void Set(const Xyz& position, const std::array<double, 4>& orientation, v1::Pose& pose) {
  Set(position, *pose.mutable_position());
  v1::Quaternion& q = *pose.mutable_orientation();
  q.set_x(orientation[0]);
  q.set_y(orientation[1]);
  q.set_z(orientation[2]);
  q.set_w(orientation[3]);
}

}  // namespace

v1::Measurement ImuMeasurement(int64_t stamp_ns, const Xyz& angular_velocity,
                               const Xyz& linear_acceleration) {
  v1::Measurement measurement = At(stamp_ns);
  Set(angular_velocity, *measurement.mutable_imu()->mutable_angular_velocity());
  Set(linear_acceleration, *measurement.mutable_imu()->mutable_linear_acceleration());
  return measurement;
}

v1::Measurement JointsMeasurement(int64_t stamp_ns, std::span<const std::string> names,
                                  std::span<const double> position,
                                  std::span<const double> velocity,
                                  std::span<const double> effort) {
  v1::Measurement measurement = At(stamp_ns);
  v1::Joints& joints = *measurement.mutable_joints();
  Set(names, *joints.mutable_names());
  Set(position, *joints.mutable_position());
  Set(velocity, *joints.mutable_velocity());
  Set(effort, *joints.mutable_effort());
  return measurement;
}

v1::Measurement FeetMeasurement(int64_t stamp_ns, std::span<const Xyz> positions) {
  v1::Measurement measurement = At(stamp_ns);
  v1::Feet& feet = *measurement.mutable_feet();
  for (const Xyz& position : positions) Set(position, *feet.add_feet()->mutable_position());
  return measurement;
}

v1::Measurement ContactsMeasurement(int64_t stamp_ns, std::span<const bool> contact) {
  v1::Measurement measurement = At(stamp_ns);
  Set(contact, *measurement.mutable_contacts()->mutable_contact());
  return measurement;
}

v1::Measurement FootForcesMeasurement(int64_t stamp_ns, std::span<const double> force) {
  v1::Measurement measurement = At(stamp_ns);
  Set(force, *measurement.mutable_foot_forces()->mutable_force());
  return measurement;
}

v1::Measurement GpsMeasurement(int64_t stamp_ns, const Xyz& latitude_longitude_altitude,
                               const Xyz& std_enu) {
  v1::Measurement measurement = At(stamp_ns);
  v1::Geodetic& position = *measurement.mutable_gps()->mutable_position();
  position.set_latitude_deg(latitude_longitude_altitude[0]);
  position.set_longitude_deg(latitude_longitude_altitude[1]);
  position.set_altitude(latitude_longitude_altitude[2]);
  Set(std_enu, *measurement.mutable_gps()->mutable_std_enu());
  return measurement;
}

v1::Measurement OdometryMeasurement(int64_t stamp_ns, const Xyz& position,
                                    const std::array<double, 4>& orientation,
                                    std::span<const double> covariance, uint32_t resets) {
  v1::Measurement measurement = At(stamp_ns);
  v1::Odometry& odometry = *measurement.mutable_odometry();
  Set(position, orientation, *odometry.mutable_pose());
  Set(covariance, *odometry.mutable_covariance());
  odometry.set_resets(resets);
  return measurement;
}

v1::Measurement PoseMeasurement(int64_t stamp_ns, const Xyz& position,
                                const std::array<double, 4>& orientation, double position_std,
                                double rotation_std) {
  v1::Measurement measurement = At(stamp_ns);
  v1::AbsolutePose& pose = *measurement.mutable_pose();
  Set(position, orientation, *pose.mutable_pose());
  pose.set_position_std(position_std);
  pose.set_rotation_std(rotation_std);
  return measurement;
}

v1::PoseSetting PoseAt(const Xyz& position, double heading) {
  v1::PoseSetting setting;
  Set(position, {0, 0, std::sin(heading / 2), std::cos(heading / 2)}, *setting.mutable_pose());
  return setting;
}

v1::PoseSetting CarryOn(const v1::Estimate& last) {
  v1::PoseSetting setting;
  *setting.mutable_pose() = last.world();
  *setting.mutable_odom() = last.odom();
  if (last.has_floor()) *setting.mutable_floor() = last.floor();
  setting.set_of_imu(true);
  if (const auto& covariance = last.pose_covariance(); covariance.size() == 36) {
    const auto deviation = [](double variance) { return std::sqrt(std::clamp(variance, 0., 1e6)); };
    setting.set_position_std(deviation(std::max({covariance[0], covariance[7], covariance[14]})));
    setting.set_heading_std(deviation(covariance[35]));
  }
  return setting;
}

v1::Measurement TruthMeasurement(int64_t stamp_ns, const Xyz& position,
                                 const std::array<double, 4>& orientation) {
  v1::Measurement measurement = At(stamp_ns);
  Set(position, orientation, *measurement.mutable_truth());
  return measurement;
}

v1::Measurement ScanMeasurement(int64_t stamp_ns, std::span<const float> values, bool has_time,
                                const std::string& sensor) {
  v1::Measurement measurement = At(stamp_ns);
  measurement.mutable_scan()->mutable_points()->assign(reinterpret_cast<const char*>(values.data()),
                                                       values.size_bytes());
  measurement.mutable_scan()->set_has_time(has_time);
  measurement.mutable_scan()->set_sensor(sensor);
  return measurement;
}

}  // namespace surefoot
