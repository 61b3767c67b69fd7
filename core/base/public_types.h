// The stored state of the public types, whose installed headers know nothing of archives.
#pragma once

#include "core/base/archive.h"
#include "core/estimate.h"
#include "core/measurements.h"

namespace surefoot::base {

// They are stored. Users know a further LiDAR by its own name; see SectionOf.
inline constexpr PerSensor<const char*> kSensorNames = {
    {"imu", "legs", "lidar", "gps", "odometry", "pose", "lidar2", "lidar3", "lidar4"}};

template <typename T>
void Serialize(Archive archive, PerSensor<T>& each) {
  for (const Sensor sensor : kAllSensors) archive.Lasting(kSensorNames[sensor], each[sensor]);
}

void Serialize(Archive archive, Pose& pose);
void Serialize(Archive archive, StampedPose& pose);
void Serialize(Archive archive, Geodetic& place);
void Serialize(Archive archive, Floor& floor);

void Serialize(Archive archive, ImuSample& sample);
void Serialize(Archive archive, JointSample& sample);
void Serialize(Archive archive, FeetSample& sample);
void Serialize(Archive archive, ContactSample& sample);
void Serialize(Archive archive, ForceSample& sample);
void Serialize(Archive archive, GpsFix& fix);
void Serialize(Archive archive, Scan& scan);
void Serialize(Archive archive, OdometryPose& pose);
void Serialize(Archive archive, AbsolutePose& pose);
void Serialize(Archive archive, PoseSetting& setting);
void Serialize(Archive archive, Measurement& measurement);

void Serialize(Archive archive, SensorHealth& health);
void Serialize(Archive archive, Event& event);
void Serialize(Archive archive, FootState& foot);
void Serialize(Archive archive, CalibratedValue& calibrated);
void Serialize(Archive archive, LidarCalibration& calibration);
void Serialize(Archive archive, Calibration& calibration);
void Serialize(Archive archive, Estimate& estimate);
void Serialize(Archive archive, SmoothedState& state);
void Serialize(Archive archive, FrameChange& change);
void Serialize(Archive archive, ScanReport& report);
void Serialize(Archive archive, Terrain& terrain);
void Serialize(Archive archive, Innovation& innovation);
void Serialize(Archive archive, Output& output);
void Serialize(Archive archive, SensorCounts& counts);

}  // namespace surefoot::base
