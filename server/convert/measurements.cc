#include "server/convert/measurements.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "absl/strings/escaping.h"
#include "core/base/status.h"
#include "proto/geometry.h"
#include "proto/limits.h"

namespace surefoot::convert {
namespace {

constexpr int kMaxJointNames = 4096;

static_assert(std::endian::native == std::endian::little, "scans are copied as they are");

size_t PointSize(const v1::Scan& scan) { return (scan.has_time() ? 4 : 3) * sizeof(float); }

absl::StatusOr<Measurement> DecodeOdometry(Stamp stamp, const v1::Odometry& message) {
  OdometryPose pose = {stamp, proto::FromProto(message.pose()), Vector6::Zero(), message.resets()};
  if (message.covariance().empty()) return pose;
  if (message.covariance_size() != Matrix6::SizeAtCompileTime)
    return base::BadInput("odometry.covariance: it has ", message.covariance_size(),
                          " numbers. Give 36, or none.");
  pose.variance = Matrix6(message.covariance().data()).diagonal();
  return pose;
}

AbsolutePose DecodePose(Stamp stamp, const v1::AbsolutePose& message) {
  const Pose pose = proto::FromProto(message.pose());
  const v1::Quaternion& q = message.pose().orientation();
  const bool has_rotation = q.x() != 0 || q.y() != 0 || q.z() != 0 || q.w() != 0;
  return {stamp, pose.position, has_rotation ? std::optional(pose.rotation) : std::nullopt,
          message.position_std(), message.rotation_std()};
}

}  // namespace

absl::Status CheckScan(const v1::Scan& scan) {
  const size_t bytes = scan.points().size();
  if (bytes % PointSize(scan) != 0) {
    return base::BadInput(
        "scan.points: ", bytes, " bytes is not a whole number of ", PointSize(scan),
        "-byte points. Pack float32 x, y, z, and a time only if has_time is set.");
  }
  if (const size_t count = bytes / PointSize(scan); count > proto::kMaxScanPoints)
    return base::BadInput("scan.points: ", count, " points is more than ", proto::kMaxScanPoints,
                          ". Thin the scan.");
  return absl::OkStatus();
}

PoseSetting FromProto(const v1::PoseSetting& setting) {
  const Floor floor = {.odom_z = setting.floor().odom_z(), .settled = setting.floor().settled()};
  return {proto::FromProto(setting.pose()),
          setting.of_imu(),
          setting.keep_height(),
          setting.position_std(),
          setting.heading_std(),
          setting.has_odom() ? std::optional(proto::FromProto(setting.odom())) : std::nullopt,
          setting.exact_in_map(),
          setting.has_floor() ? std::optional(floor) : std::nullopt};
}

MeasurementDecoder::MeasurementDecoder(std::vector<std::string> joint_names,
                                       const v1::SessionConfig& config)
    : joint_names_(std::move(joint_names)), feet_(config.robot().feet_size()), lidar_names_(1) {
  for (const v1::LidarConfig& lidar : config.lidars()) lidar_names_.push_back(lidar.name());
}

absl::StatusOr<Measurement> MeasurementDecoder::Decode(const v1::Measurement& message) {
  const Stamp stamp(message.stamp_ns());
  switch (message.kind_case()) {
    case v1::Measurement::kImu:
      return ImuSample{stamp, proto::FromProto(message.imu().angular_velocity()),
                       proto::FromProto(message.imu().linear_acceleration())};
    case v1::Measurement::kJoints:
      return DecodeJoints(stamp, message.joints());
    case v1::Measurement::kFeet: {
      SUREFOOT_RETURN_IF_ERROR(CheckFootCount("feet", message.feet().feet_size()));
      FeetSample sample{stamp};
      for (int i = 0; i < feet_; ++i) {
        sample.measured[i] = message.feet().feet(i).has_position();
        sample.position[i] = proto::FromProto(message.feet().feet(i).position());
      }
      return sample;
    }
    case v1::Measurement::kContacts: {
      SUREFOOT_RETURN_IF_ERROR(CheckFootCount("contacts", message.contacts().contact_size()));
      ContactSample sample{stamp};
      std::ranges::copy(message.contacts().contact(), sample.contact.begin());
      return sample;
    }
    case v1::Measurement::kFootForces: {
      SUREFOOT_RETURN_IF_ERROR(CheckFootCount("foot_forces", message.foot_forces().force_size()));
      ForceSample sample{stamp};
      std::ranges::copy(message.foot_forces().force(), sample.force.begin());
      return sample;
    }
    case v1::Measurement::kGps: {
      const v1::Geodetic& place = message.gps().position();
      return GpsFix{stamp,
                    !message.gps().no_fix(),
                    {place.latitude_deg(), place.longitude_deg(), place.altitude()},
                    proto::FromProto(message.gps().std_enu())};
    }
    case v1::Measurement::kScan:
      return DecodeScan(stamp, message.scan());
    case v1::Measurement::kOdometry:
      return DecodeOdometry(stamp, message.odometry());
    case v1::Measurement::kPose:
      return DecodePose(stamp, message.pose());
    case v1::Measurement::kSetPose:
    case v1::Measurement::kReset:
    case v1::Measurement::kSetMap:
    case v1::Measurement::kTruth:
    case v1::Measurement::KIND_NOT_SET:
      break;
  }
  return base::BadInput(
      "a measurement is empty, or of a kind that this server does not know. Set one of its kinds, "
      "or upgrade the server.");
}

absl::StatusOr<Measurement> MeasurementDecoder::DecodeScan(Stamp stamp,
                                                           const v1::Scan& message) const {
  const auto lidar = std::ranges::find(lidar_names_, message.sensor());
  if (lidar == lidar_names_.end()) {
    constexpr size_t kLongestQuote = 64;
    return base::BadInput("scan.sensor: no LiDAR is named '",
                          absl::CHexEscape(message.sensor().substr(0, kLongestQuote)),
                          "'. Add it to `lidars` in the settings, or leave it empty for `lidar`.");
  }
  SUREFOOT_RETURN_IF_ERROR(CheckScan(message));
  const std::string& bytes = message.points();
  const size_t point_size = PointSize(message);
  const size_t count = bytes.size() / point_size;
  Scan scan{stamp, std::vector<ScanPoint>(count),
            static_cast<size_t>(lidar - lidar_names_.begin())};
  if (message.has_time()) {
    bytes.copy(reinterpret_cast<char*>(scan.points.data()), bytes.size());
  } else {
    for (size_t i = 0; i < count; ++i)
      std::memcpy(static_cast<void*>(&scan.points[i]), &bytes[i * point_size], 3 * sizeof(float));
  }
  return scan;
}

absl::Status MeasurementDecoder::LearnNames(const Names& names) {
  if (std::ranges::equal(names, names_sent_)) return absl::OkStatus();
  if (names.size() > kMaxJointNames)
    return base::BadInput("joints.names: ", names.size(), " is more than ", kMaxJointNames,
                          ". Send only the legs' joints.");
  std::vector<int> places;
  for (const std::string& name : joint_names_) {
    const auto found = std::ranges::find(names, name);
    if (found == names.end()) {
      return base::BadInput("joints.names: the legs need '", name,
                            "', which is missing. Send it under the URDF's name.");
    }
    places.push_back(static_cast<int>(found - names.begin()));
  }
  place_of_joint_ = std::move(places);
  names_sent_ = names;
  return absl::OkStatus();
}

absl::StatusOr<Measurement> MeasurementDecoder::DecodeJoints(Stamp stamp,
                                                             const v1::Joints& joints) {
  if (joint_names_.empty()) {
    return base::BadInput(
        "joints: the session knows no leg joints. Set robot.urdf and robot.feet.");
  }
  const int count = (joints.names().empty() ? names_sent_ : joints.names()).size();
  if (count == 0)
    return base::BadInput("joints.names: it is empty. Name the joints in the first message.");
  const auto fits = [&](const auto& values) { return values.empty() || values.size() == count; };
  if (joints.position_size() != count || !fits(joints.velocity()) || !fits(joints.effort())) {
    return base::BadInput(
        "joints: ", count, " names came with ", joints.position_size(), " positions, ",
        joints.velocity_size(), " velocities and ", joints.effort_size(),
        " efforts. Send one for each name; velocities and efforts may be left out.");
  }
  if (!joints.names().empty()) SUREFOOT_RETURN_IF_ERROR(LearnNames(joints.names()));
  const auto pick = [&](const auto& sent) {
    JointValues values;
    if (sent.empty()) return values;
    for (const int place : place_of_joint_) values.push_back(sent[place]);
    return values;
  };
  return JointSample{stamp, pick(joints.position()), pick(joints.velocity()),
                     pick(joints.effort())};
}

absl::Status MeasurementDecoder::CheckFootCount(const char* field, int count) const {
  if (count == feet_) return absl::OkStatus();
  return base::BadInput(field, ": ", count, " values came for the ", feet_,
                        " feet of robot.feet. Send one for each, in that order.");
}

}  // namespace surefoot::convert
