#include "client/logs/ros/encoders.h"

#include <fastcdr/Cdr.h>

#include <bit>

#include "client/library/terrain.h"
#include "proto/geometry.h"

namespace surefoot::ros {
namespace {

using eprosima::fastcdr::Cdr;

// Beside its characters, a text takes its length, its end and padding.
size_t RoomFor(const std::string& text) { return text.size() + 2 * sizeof(uint32_t); }

// `room` must allow for all that varies in size. The bytes start as zeros, since padding is
// skipped.
template <typename Fill>
std::string Encode(size_t room, Fill fill) {
  constexpr size_t kFixedBytes = 1024;
  std::string bytes(kFixedBytes + room, '\0');
  eprosima::fastcdr::FastBuffer buffer(bytes.data(), bytes.size());
  Cdr cdr(buffer, Cdr::DEFAULT_ENDIAN, Cdr::DDS_CDR);
  fill(cdr.serialize_encapsulation());
  bytes.resize(cdr.getSerializedDataLength());
  return bytes;
}

void Put(Stamp stamp, Cdr& cdr) {
  constexpr std::chrono::seconds kSecond(1);
  stamp = std::max(stamp, Stamp());
  cdr << static_cast<int32_t>(stamp / kSecond) << static_cast<uint32_t>((stamp % kSecond).count());
}

void Put(const Header& header, Cdr& cdr) {
  Put(header.stamp, cdr);
  cdr << header.frame;
}

void Put(const Vector3& vector, Cdr& cdr) { cdr << vector.x() << vector.y() << vector.z(); }

void Put(const Pose& pose, Cdr& cdr) {
  const Eigen::Quaterniond rotation = Eigen::Quaterniond(pose.rotation).normalized();
  Put(pose.position, cdr);
  cdr << rotation.x() << rotation.y() << rotation.z() << rotation.w();
}

void PutCovariance(const google::protobuf::RepeatedField<double>& covariance, Cdr& cdr) {
  for (int i = 0; i < Matrix6::SizeAtCompileTime; ++i)
    cdr << (i < covariance.size() ? covariance[i] : 0.);
}

// `values` has each point's fields in turn.
std::string EncodePoints(const Header& header, const std::vector<std::string>& fields,
                         std::span<const float> values) {
  constexpr uint8_t kFloat32 = 7;
  const auto size = static_cast<uint32_t>(values.size_bytes());
  return Encode(RoomFor(header.frame) + size, [&](Cdr& cdr) {
    Put(header, cdr);
    cdr << uint32_t{1} << static_cast<uint32_t>(values.size() / fields.size())
        << static_cast<uint32_t>(fields.size());
    uint32_t offset = 0;
    for (const std::string& field : fields) {
      cdr << field << offset << kFloat32 << uint32_t{1};
      offset += sizeof(float);
    }
    const bool big_endian = std::endian::native == std::endian::big;
    cdr << big_endian << offset << size << size;
    cdr.serializeArray(reinterpret_cast<const uint8_t*>(values.data()), size);
    cdr << true;  // It has no NaN.
  });
}

}  // namespace

std::string EncodeOdometry(const Header& header, const std::string& child, const Pose& pose,
                           const v1::Base& base) {
  return Encode(RoomFor(header.frame) + RoomFor(child), [&](Cdr& cdr) {
    Put(header, cdr);
    cdr << child;
    Put(pose, cdr);
    PutCovariance(base.odom_covariance(), cdr);
    Put(proto::FromProto(base.linear_velocity()), cdr);
    Put(proto::FromProto(base.angular_velocity()), cdr);
    PutCovariance(base.twist_covariance(), cdr);
  });
}

std::string EncodeTf(Stamp stamp, std::span<const Transform> transforms) {
  size_t room = 0;
  for (const Transform& each : transforms)
    room += RoomFor(each.parent) + RoomFor(each.child) + sizeof(Pose);
  return Encode(room, [&](Cdr& cdr) {
    cdr << static_cast<uint32_t>(transforms.size());
    for (const Transform& each : transforms) {
      Put(stamp, cdr);
      cdr << each.parent << each.child;
      Put(each.parent_from_child, cdr);
    }
  });
}

std::string EncodePose(const Header& header, const Pose& pose) {
  return Encode(RoomFor(header.frame), [&](Cdr& cdr) {
    Put(header, cdr);
    Put(pose, cdr);
  });
}

std::string EncodePoses(const Header& header, std::span<const Pose> poses) {
  return Encode(RoomFor(header.frame) + poses.size_bytes(), [&](Cdr& cdr) {
    Put(header, cdr);
    cdr << static_cast<uint32_t>(poses.size());
    for (const Pose& pose : poses) Put(pose, cdr);
  });
}

std::string EncodeJointState(Stamp stamp, const v1::Joints& joints) {
  size_t room =
      sizeof(double) * (joints.position_size() + joints.velocity_size() + joints.effort_size());
  for (const std::string& name : joints.names()) room += RoomFor(name);
  return Encode(room, [&](Cdr& cdr) {
    Put(Header{stamp}, cdr);
    cdr << static_cast<uint32_t>(joints.names_size());
    for (const std::string& name : joints.names()) cdr << name;
    for (const auto* values : {&joints.position(), &joints.velocity(), &joints.effort()}) {
      cdr << static_cast<uint32_t>(values->size());
      for (const double value : *values) cdr << value;
    }
  });
}

std::string EncodeCloud(const Header& header, const Pose& pose, const std::string& points) {
  Eigen::Matrix3Xf cloud(3, points.size() / sizeof(Eigen::Vector3f));
  points.copy(reinterpret_cast<char*>(cloud.data()), cloud.size() * sizeof(float));
  cloud = (pose.rotation.cast<float>() * cloud).colwise() + pose.position.cast<float>();
  return EncodePoints(header, {"x", "y", "z"}, {cloud.data(), static_cast<size_t>(cloud.size())});
}

std::string EncodeTerrain(const Header& header, const v1::Terrain& terrain, double floor_z) {
  std::vector<float> values;
  ForEachKnownCell(terrain, [&](double x, double y, float z, float deviation) {
    values.insert(values.end(), {static_cast<float>(x), static_cast<float>(y),
                                 static_cast<float>(z - floor_z), deviation});
  });
  return EncodePoints(header, {"x", "y", "z", "deviation"}, values);
}

std::string EncodeGrid(const Header& header, const Vector3& corner, double resolution_m,
                       int columns, std::string_view cells) {
  return Encode(RoomFor(header.frame) + cells.size(), [&](Cdr& cdr) {
    Put(header, cdr);
    Put(header.stamp, cdr);  // When it was loaded.
    cdr << static_cast<float>(resolution_m) << static_cast<uint32_t>(columns)
        << static_cast<uint32_t>(cells.size() / columns);
    Put(Pose{.position = corner}, cdr);
    cdr << static_cast<uint32_t>(cells.size());
    cdr.serializeArray(cells.data(), cells.size());
  });
}

Diagnosis DiagnosisOf(const v1::Validity& valid) {
  Diagnosis diagnosis = {Diagnosis::kOk, "estimate", "trusted"};
  for (const auto& [part, is_valid] : {std::pair("tilt valid", valid.tilt()),
                                       {"velocity valid", valid.velocity()},
                                       {"odom valid", valid.odom()},
                                       {"world valid", valid.world()}}) {
    diagnosis.values.emplace_back(part, is_valid ? "true" : "false");
    if (is_valid) continue;
    diagnosis.level = Diagnosis::kError;
    diagnosis.message = "not to be trusted";
  }
  return diagnosis;
}

std::string EncodeDiagnostics(Stamp stamp, std::span<const Diagnosis> diagnoses) {
  const std::string source = "surefoot";
  size_t room = 0;
  for (const Diagnosis& each : diagnoses) {
    room += sizeof each + 2 * RoomFor(source) + RoomFor(each.name) + RoomFor(each.message);
    for (const auto& [key, value] : each.values) room += RoomFor(key) + RoomFor(value);
  }
  return Encode(room, [&](Cdr& cdr) {
    Put(Header{stamp}, cdr);
    cdr << static_cast<uint32_t>(diagnoses.size());
    for (const Diagnosis& each : diagnoses) {
      cdr << static_cast<uint8_t>(each.level) << source + ": " + each.name << each.message << source
          << static_cast<uint32_t>(each.values.size());
      for (const auto& [key, value] : each.values) cdr << key << value;
    }
  });
}

}  // namespace surefoot::ros
