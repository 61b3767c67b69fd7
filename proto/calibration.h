// The wire's calibration, both ways.
#pragma once

#include "core/base/calibrated.h"
#include "surefoot/v1/estimate.pb.h"

namespace surefoot::proto {

// The message's fields are in the order of kCalibratedKeys.
inline const google::protobuf::FieldDescriptor* FieldOf(Calibrated what) {
  return v1::Calibration::descriptor()->field(static_cast<int>(what));
}

inline void ToProto(const CalibratedValue& each, Calibrated what, v1::Calibration::Value& proto) {
  const base::CalibratedKey& key = base::kCalibratedKeys[static_cast<size_t>(what)];
  proto.mutable_value()->Assign(each.value.begin(), each.value.begin() + key.values);
  proto.mutable_std()->Assign(each.std.data(), each.std.data() + key.stds);
}

inline void ToProto(const Calibration& calibration, v1::Calibration& proto) {
  // This runs for each estimate, and reflection would take several times as long.
  using Message = v1::Calibration;
  const auto set = [&](Calibrated what, auto mutable_field, auto clear_field) {
    const std::optional<CalibratedValue>& each = calibration[what];
    each ? ToProto(*each, what, *(proto.*mutable_field)()) : (proto.*clear_field)();
  };
  using enum Calibrated;
  static_assert(base::kCalibratedKeys.size() == 8, "each needs a line here");
  set(kLidarRotation, &Message::mutable_lidar_rotation, &Message::clear_lidar_rotation);
  set(kLidarPosition, &Message::mutable_lidar_position, &Message::clear_lidar_position);
  set(kLidarTimeOffset, &Message::mutable_lidar_time_offset, &Message::clear_lidar_time_offset);
  set(kGpsPosition, &Message::mutable_gps_position, &Message::clear_gps_position);
  set(kGpsTimeOffset, &Message::mutable_gps_time_offset, &Message::clear_gps_time_offset);
  set(kLegsTimeOffset, &Message::mutable_legs_time_offset, &Message::clear_legs_time_offset);
  set(kOdometryRotation, &Message::mutable_odometry_rotation, &Message::clear_odometry_rotation);
  set(kOdometryScale, &Message::mutable_odometry_scale, &Message::clear_odometry_scale);
  proto.clear_lidars();
  for (const LidarCalibration& lidar : calibration.lidars) {
    v1::Calibration::Lidar& out = *proto.add_lidars();
    out.set_name(lidar.name);
    ToProto(lidar.rotation, Calibrated::kLidarRotation, *out.mutable_rotation());
    ToProto(lidar.position, Calibrated::kLidarPosition, *out.mutable_position());
    ToProto(lidar.time_offset, Calibrated::kLidarTimeOffset, *out.mutable_time_offset());
  }
}

// Without the further LiDARs.
inline Calibration FromProto(const v1::Calibration& proto) {
  Calibration calibration;
  for (const auto& [what, key, values, stds] : base::kCalibratedKeys) {
    const auto& sent = static_cast<const v1::Calibration::Value&>(
        v1::Calibration::GetReflection()->GetMessage(proto, FieldOf(what)));
    if (sent.value_size() != values || sent.std_size() != stds) continue;
    CalibratedValue& each = calibration[what].emplace();
    std::ranges::copy(sent.value(), each.value.begin());
    std::ranges::copy(sent.std(), each.std.data());
  }
  return calibration;
}

}  // namespace surefoot::proto
