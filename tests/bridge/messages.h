// ROS's and Unitree's messages, written from their published definitions.
#pragma once

#include <vector>

#include "core/types.h"
#include "proto/geometry.h"
#include "surefoot/v1/measurements.pb.h"
#include "tests/bridge/peer.h"

namespace surefoot::testing {

inline std::string RosType(const std::string& package, const std::string& name) {
  return package + "::msg::dds_::" + name + "_";
}

inline Packer& PutVector(const Vector3& v, Packer& out) {
  return out.Put(v.x()).Put(v.y()).Put(v.z());
}
inline Packer& PutPose(const Pose& pose, Packer& out) {
  const Eigen::Quaterniond q(pose.rotation);
  return PutVector(q.vec(), PutVector(pose.position, out)).Put(q.w());
}
inline Pose GetPose(Unpacker& in) {
  const Vector3 position = {in.Get<double>(), in.Get<double>(), in.Get<double>()};
  const Eigen::Vector4d q = {in.Get<double>(), in.Get<double>(), in.Get<double>(),
                             in.Get<double>()};
  return {Eigen::Quaterniond(q).toRotationMatrix(), position};
}

inline std::string ImuMessage(int64_t stamp_ns, const v1::Imu& imu) {
  Packer out;
  out.Header(stamp_ns, "imu_link").Put(0., 4 + 9);
  PutVector(proto::FromProto(imu.angular_velocity()), out).Put(0., 9);
  return PutVector(proto::FromProto(imu.linear_acceleration()), out).Put(0., 9).bytes;
}

inline std::string JointStateMessage(int64_t stamp_ns, const std::vector<std::string>& names,
                                     const v1::Joints& joints) {
  Packer out;
  out.Header(stamp_ns, "").Put(static_cast<uint32_t>(names.size()));
  for (const std::string& name : names) out.Text(name);
  for (const auto* values : {&joints.position(), &joints.velocity(), &joints.effort()}) {
    out.Put<uint32_t>(values->size());
    for (const double value : *values) out.Put(value);
  }
  return out.bytes;
}

inline std::string WrenchMessage(int64_t stamp_ns, double force) {
  return Packer().Header(stamp_ns, "").Put(0., 2).Put(force).Put(0., 3).bytes;
}

inline std::string FixMessage(int64_t stamp_ns, const v1::GpsFix& fix) {
  Packer out;
  const v1::Geodetic& place = fix.position();
  out.Header(stamp_ns, "antenna").Put<int8_t>(fix.no_fix() ? -1 : 0).Put<uint16_t>(1);
  out.Put(place.latitude_deg()).Put(place.longitude_deg()).Put(place.altitude());
  const Vector3 variance = proto::FromProto(fix.std_enu()).cwiseAbs2();
  return out.Put(variance.x())
      .Put(0., 3)
      .Put(variance.y())
      .Put(0., 3)
      .Put(variance.z())
      .Put<uint8_t>(2)
      .bytes;
}

inline std::string CloudMessage(int64_t stamp_ns, const v1::Scan& scan,
                                const std::string& frame = "lidar") {
  Packer out;
  const auto size = static_cast<uint32_t>(scan.points().size());
  out.Header(stamp_ns, frame).Put(1U).Put(size / 16).Put(4U);
  uint32_t offset = 0;
  for (const char* field : {"x", "y", "z", "time"})
    out.Text(field).Put(4 * offset++).Put<uint8_t>(7).Put(1U);
  return out.Put<uint8_t>(0).Put(16U).Put(size).Blob(scan.points()).Put<uint8_t>(0).bytes;
}

// What a LowState holds, in Unitree's order.
struct UnitreeState {
  uint32_t tick = 0;
  v1::Imu imu;
  std::array<float, 35> position{};
  std::array<float, 35> velocity{};
  std::array<float, 35> effort{};
  std::array<int16_t, 4> force{};

  void PutImu(Packer& out) const {
    out.Put(0.F, 4);
    for (const v1::Vector3& v : {imu.angular_velocity(), imu.linear_acceleration()}) {
      for (const double value : {v.x(), v.y(), v.z()}) out.Put(static_cast<float>(value));
    }
    out.Put(0.F, 3);
  }

  std::string AsGo() const {
    Packer out;
    PutImu(out.Put<uint8_t>(0, 4).Put(0U, 4).Put<uint16_t>(0));
    out.Put<int8_t>(30);
    for (size_t i = 0; i < 20; ++i)
      out.Put<uint8_t>(1)
          .Put(position[i])
          .Put(velocity[i])
          .Put(0.F)
          .Put(effort[i])
          .Put(0.F, 3)
          .Put<int8_t>(30)
          .Put(0U, 3);
    out.Put<uint8_t>(0, 4).Put(0).Put<uint16_t>(0).Put<int8_t>(0, 4).Put<uint16_t>(0, 15);
    for (const int16_t each : force) out.Put(each);
    return out.Put<int16_t>(0, 4).Put(tick).Put<uint8_t>(0, 41).Put(0.F, 8).bytes;
  }

  std::string AsHg() const {
    Packer out;
    PutImu(out.Put(0U, 2).Put<uint8_t>(0, 2).Put(tick));
    out.Put<int16_t>(30);
    for (size_t i = 0; i < position.size(); ++i)
      out.Put<uint8_t>(1)
          .Put(position[i])
          .Put(velocity[i])
          .Put(0.F)
          .Put(effort[i])
          .Put<int16_t>(30, 2)
          .Put(0.F)
          .Put(0U, 7);
    return out.Put<uint8_t>(0, 40).Put(0U, 5).bytes;
  }
};

}  // namespace surefoot::testing
