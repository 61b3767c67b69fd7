// The members of the public types, as the exact part of a checkpoint holds them.
#pragma once

#include "core/base/as_bytes.h"
#include "core/estimate.h"
#include "core/measurements.h"

namespace surefoot {

template <typename Archive, typename T>
void Serialize(Archive& archive, PerSensor<T>& x) {
  archive(x.values);
}
template <typename Archive>
void Serialize(Archive& archive, Pose& x) {
  archive(x.rotation, x.position);
}
template <typename Archive>
void Serialize(Archive& archive, StampedPose& x) {
  archive(x.stamp, x.pose);
}
template <typename Archive>
void Serialize(Archive& archive, Geodetic& x) {
  archive(x.latitude_deg, x.longitude_deg, x.altitude_m);
}
template <typename Archive>
void Serialize(Archive& archive, ImuSample& x) {
  archive(x.stamp, x.angular_velocity, x.specific_force);
}
template <typename Archive>
void Serialize(Archive& archive, JointSample& x) {
  archive(x.stamp, x.position, x.velocity, x.effort);
}
template <typename Archive>
void Serialize(Archive& archive, FeetSample& x) {
  archive(x.stamp, x.measured, x.position);
}
template <typename Archive>
void Serialize(Archive& archive, ContactSample& x) {
  archive(x.stamp, x.contact);
}
template <typename Archive>
void Serialize(Archive& archive, ForceSample& x) {
  archive(x.stamp, x.force);
}
template <typename Archive>
void Serialize(Archive& archive, GpsFix& x) {
  archive(x.stamp, x.has_fix, x.position, x.std_enu);
}
template <typename Archive>
void Serialize(Archive& archive, OdometryPose& x) {
  archive(x.stamp, x.pose, x.variance, x.resets);
}
template <typename Archive>
void Serialize(Archive& archive, FootState& x) {
  archive(x.contact, x.slipping);
}
template <typename Archive>
void Serialize(Archive& archive, SmoothedState& x) {
  archive(x.stamp, x.world_from_body, x.velocity, x.frame);
}
template <typename Archive>
void Serialize(Archive& archive, SensorCounts& x) {
  archive(x.used, x.rejected, x.dropped);
}
template <typename Archive>
void Serialize(Archive& archive, Summary& x) {
  archive(x.counts, x.warnings, x.resets);
}
template <typename Archive>
void Serialize(Archive& archive, Scan& x) {
  archive(x.stamp, AsBytes<ScanPoint>{x.points});
}

}  // namespace surefoot
