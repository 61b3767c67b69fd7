// The named fields of the public types. Classes list their own.
#pragma once

#include "core/base/fields.h"
#include "core/estimate.h"
#include "core/measurements.h"

namespace surefoot {

inline constexpr PerSensor<const char*> kSensorNames = {
    {"imu", "legs", "lidar", "gps", "odometry"}};

template <typename T>
void HandOver(Fields fields, PerSensor<T>& each) {
  for (const Sensor sensor : kAllSensors) fields(kSensorNames[sensor], each[sensor]);
}

void HandOver(Fields fields, Pose& pose);
void HandOver(Fields fields, StampedPose& pose);
void HandOver(Fields fields, Geodetic& place);

void HandOver(Fields fields, ImuSample& sample);
void HandOver(Fields fields, JointSample& sample);
void HandOver(Fields fields, FeetSample& sample);
void HandOver(Fields fields, ContactSample& sample);
void HandOver(Fields fields, ForceSample& sample);
void HandOver(Fields fields, GpsFix& fix);
void HandOver(Fields fields, Scan& scan);
void HandOver(Fields fields, OdometryPose& pose);
void HandOver(Fields fields, PoseSetting& setting);
void HandOver(Fields fields, Measurement& measurement);

void HandOver(Fields fields, SensorHealth& health);
void HandOver(Fields fields, FootState& foot);
void HandOver(Fields fields, CalibratedValue& calibrated);
void HandOver(Fields fields, Calibration& calibration);
void HandOver(Fields fields, Estimate& estimate);
void HandOver(Fields fields, SmoothedState& state);
void HandOver(Fields fields, FrameChange& change);
void HandOver(Fields fields, ScanReport& report);
void HandOver(Fields fields, Innovation& innovation);
void HandOver(Fields fields, Output& output);
void HandOver(Fields fields, SensorCounts& counts);

}  // namespace surefoot
