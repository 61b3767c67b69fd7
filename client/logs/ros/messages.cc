#include "client/logs/ros/messages.h"

#include <limits>

#include "client/library/measurements.h"
#include "client/library/point_cloud.h"
#include "client/logs/ros/wire.h"
#include "proto/geometry.h"
#include "proto/limits.h"

namespace surefoot::ros {
namespace {

constexpr size_t kCovariance = 9;
constexpr size_t kMaxNames = 4096;

uint32_t CountOfNames(Wire& wire) {
  const uint32_t count = wire.Count(sizeof(uint32_t));
  if (count > kMaxNames) throw std::runtime_error("it has more than 4096 names");
  return count;
}

// A covariance that starts with -1 means that the quantity was not measured.
Vector3 Measured(Wire& wire) {
  const Vector3 value = wire.ReadVector();
  const bool measured = wire.Read<double>() != -1;
  wire.Skip<double>(kCovariance - 1);
  return measured ? value : Vector3::Constant(std::numeric_limits<double>::quiet_NaN());
}

bool IsPoint(const files::RawMessage& raw) { return raw.channel->type.ends_with("/PointStamped"); }

bool HasChildFrame(const files::RawMessage& raw) {
  return raw.channel->type.ends_with("/Odometry") ||
         raw.channel->type.ends_with("/TransformStamped");
}

}  // namespace

void DecodeImu(const files::RawMessage& raw, v1::Measurement& measurement) {
  Wire wire(raw);
  measurement.set_stamp_ns(wire.ReadHeader().stamp_ns);
  wire.Skip<double>(4 + kCovariance);  // The orientation.
  proto::ToProto(Measured(wire), *measurement.mutable_imu()->mutable_angular_velocity());
  proto::ToProto(Measured(wire), *measurement.mutable_imu()->mutable_linear_acceleration());
}

void DecodeJointState(const files::RawMessage& raw, v1::Measurement& measurement) {
  Wire wire(raw);
  measurement.set_stamp_ns(wire.ReadHeader().stamp_ns);
  v1::Joints& joints = *measurement.mutable_joints();
  for (uint32_t left = CountOfNames(wire); left > 0; --left)
    joints.add_names(std::string(wire.String()));
  for (auto* values :
       {joints.mutable_position(), joints.mutable_velocity(), joints.mutable_effort()}) {
    const uint32_t count = wire.Count(sizeof(double));
    values->Reserve(static_cast<int>(count));
    for (uint32_t i = 0; i < count; ++i) values->Add(wire.Read<double>());
  }
}

void DecodeNavSatFix(const files::RawMessage& raw, v1::Measurement& measurement) {
  Wire wire(raw);
  measurement.set_stamp_ns(wire.ReadHeader().stamp_ns);
  v1::GpsFix& fix = *measurement.mutable_gps();
  fix.set_no_fix(wire.Read<int8_t>() < 0);
  wire.Read<uint16_t>();  // The constellations.
  fix.mutable_position()->set_latitude_deg(wire.Read<double>());
  fix.mutable_position()->set_longitude_deg(wire.Read<double>());
  fix.mutable_position()->set_altitude(wire.Read<double>());
  const Vector3 variance = {wire.ReadVector().x(), wire.ReadVector().y(), wire.ReadVector().z()};
  const bool known = wire.Read<uint8_t>() != 0;
  if (known) proto::ToProto(variance.cwiseSqrt(), *fix.mutable_std_enu());
}

void DecodePointCloud2(const files::RawMessage& raw, v1::Measurement& measurement) {
  Wire wire(raw);
  const int64_t stamp_ns = wire.ReadHeader().stamp_ns;
  CloudView cloud;
  cloud.height = wire.Read<uint32_t>();
  cloud.width = wire.Read<uint32_t>();
  for (uint32_t left = CountOfNames(wire); left > 0; --left) {
    cloud.fields.push_back({std::string(wire.String()), wire.Read<uint32_t>(),
                            static_cast<CloudView::Type>(wire.Read<uint8_t>())});
    wire.Read<uint32_t>();  // How many values it has.
  }
  cloud.big_endian = wire.Read<uint8_t>() != 0;
  cloud.point_step = wire.Read<uint32_t>();
  cloud.row_step = wire.Read<uint32_t>();
  const std::string_view data = wire.Blob();
  cloud.data = {reinterpret_cast<const uint8_t*>(data.data()), data.size()};
  absl::StatusOr<v1::Measurement> scan = ScanMeasurement(stamp_ns, cloud);
  if (!scan.ok()) throw std::runtime_error(std::string(scan.status().message()));
  measurement = *std::move(scan);
}

void DecodeLivox(const files::RawMessage& raw, v1::Measurement& measurement) {
  constexpr size_t kPointBytes = 19;
  Wire wire(raw);
  const int64_t stamp_ns = wire.ReadHeader().stamp_ns;
  wire.Read<uint64_t>();  // The time base, which the stamp repeats on the clock of ROS.
  wire.Read<uint32_t>();  // The number of points.
  wire.Skip<uint8_t>(4);  // The LiDAR's id, and padding.
  const uint32_t count = wire.Count(kPointBytes);
  if (count > proto::kMaxScanPoints) throw std::runtime_error("it has too many points");
  std::vector<float> values;
  values.reserve(size_t{4} * count);
  for (uint32_t i = 0; i < count; ++i) {
    const auto time = static_cast<float>(1e-9 * wire.Read<uint32_t>());
    values.insert(values.end(), {wire.Read<float>(), wire.Read<float>(), wire.Read<float>(), time});
    wire.Skip<uint8_t>(3);  // Reflectivity, tag and line.
  }
  measurement = ScanMeasurement(stamp_ns, values, true);
}

void DecodeWrench(const files::RawMessage& raw, v1::Measurement& measurement) {
  Wire wire(raw);
  measurement.set_stamp_ns(wire.ReadHeader().stamp_ns);
  measurement.mutable_foot_forces()->add_force(wire.ReadVector().norm());
}

StampedPose DecodePose(const files::RawMessage& raw) {
  Wire wire(raw);
  const Stamp stamp(wire.ReadHeader().stamp_ns);
  if (IsPoint(raw)) return {stamp, {.position = wire.ReadVector()}};
  if (HasChildFrame(raw)) wire.String();
  return {stamp, wire.ReadPose()};
}

void DecodeAbsolutePose(const files::RawMessage& raw, v1::Measurement& measurement) {
  if (IsPoint(raw)) {
    const StampedPose point = DecodePose(raw);
    measurement.set_stamp_ns(point.stamp.count());
    return proto::ToProto(point.pose.position,
                          *measurement.mutable_pose()->mutable_pose()->mutable_position());
  }
  DecodeOdometry(raw, measurement);
  const v1::Odometry sent = measurement.odometry();
  v1::AbsolutePose& pose = *measurement.mutable_pose();
  *pose.mutable_pose() = sent.pose();
  if (sent.covariance().empty()) return;
  const Vector6 variance = Matrix6(sent.covariance().data()).diagonal().cwiseMax(0);
  pose.set_position_std(std::sqrt(variance.head<3>().maxCoeff()));
  // ROS drivers mark what they do not measure with a huge variance.
  if (variance.tail<3>().maxCoeff() > Square(std::numbers::pi))
    return pose.mutable_pose()->clear_orientation();
  pose.set_rotation_std(std::sqrt(variance.tail<3>().maxCoeff()));
}

void DecodeOdometry(const files::RawMessage& raw, v1::Measurement& measurement) {
  Wire wire(raw);
  measurement.set_stamp_ns(wire.ReadHeader().stamp_ns);
  if (HasChildFrame(raw)) wire.String();
  v1::Odometry& odometry = *measurement.mutable_odometry();
  proto::ToProto(wire.ReadPose(), *odometry.mutable_pose());
  if (raw.channel->type.ends_with("/PoseStamped") ||
      raw.channel->type.ends_with("/TransformStamped"))
    return;
  for (int i = 0; i < Matrix6::SizeAtCompileTime; ++i) odometry.add_covariance(wire.Read<double>());
}

std::string DecodeChildFrame(const files::RawMessage& raw) {
  Wire wire(raw);
  wire.ReadHeader();
  return HasChildFrame(raw) ? std::string(wire.Frame()) : "";
}

std::vector<Transform> DecodeTf(const files::RawMessage& raw) {
  Wire wire(raw);
  std::vector<Transform> transforms;
  for (uint32_t left = CountOfNames(wire); left > 0; --left) {
    transforms.push_back(
        {std::string(wire.ReadHeader().frame), std::string(wire.Frame()), wire.ReadPose()});
  }
  return transforms;
}

std::string DecodeString(const files::RawMessage& raw) { return std::string(Wire(raw).String()); }

Stamp DecodeClock(const files::RawMessage& raw) {
  Wire wire(raw);
  const std::chrono::seconds seconds(wire.Read<uint32_t>());
  return seconds + Stamp(wire.Read<uint32_t>());
}

std::string DecodeFrame(const files::RawMessage& raw) {
  return std::string(Wire(raw).ReadHeader().frame);
}

}  // namespace surefoot::ros
