// Making measurements from plain arrays. See measurements.proto for what the values mean.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>

#include "surefoot/v1/estimate.pb.h"
#include "surefoot/v1/measurements.pb.h"

namespace surefoot {

using Xyz = std::array<double, 3>;

v1::Measurement ImuMeasurement(int64_t stamp_ns, const Xyz& angular_velocity,
                               const Xyz& linear_acceleration);

// `names` may be empty after a session's first message, and `velocity` and `effort` at any time.
v1::Measurement JointsMeasurement(int64_t stamp_ns, std::span<const std::string> names,
                                  std::span<const double> position,
                                  std::span<const double> velocity = {},
                                  std::span<const double> effort = {});

v1::Measurement FeetMeasurement(int64_t stamp_ns, std::span<const Xyz> positions);
v1::Measurement ContactsMeasurement(int64_t stamp_ns, std::span<const bool> contact);
v1::Measurement FootForcesMeasurement(int64_t stamp_ns, std::span<const double> force);
v1::Measurement GpsMeasurement(int64_t stamp_ns, const Xyz& latitude_longitude_altitude,
                               const Xyz& std_enu);

// `orientation` is x, y, z, w. `covariance` is empty, or 6 x 6.
v1::Measurement OdometryMeasurement(int64_t stamp_ns, const Xyz& position,
                                    const std::array<double, 4>& orientation,
                                    std::span<const double> covariance = {}, uint32_t resets = 0);

// An absolute pose in `world`. Leave `orientation`, which is x, y, z, w, zero if it is not
// measured.
v1::Measurement PoseMeasurement(int64_t stamp_ns, const Xyz& position,
                                const std::array<double, 4>& orientation, double position_std,
                                double rotation_std = 0);

// For Client::SetPose: the base link's place, and its heading in rad.
v1::PoseSetting PoseAt(const Xyz& position, double heading);

// Likewise, for a new session that is to carry on from another's last estimate.
v1::PoseSetting CarryOn(const v1::Estimate& last);

// For Client::GetScores alone. Leave `orientation`, which is x, y, z, w, zero if it is not known.
v1::Measurement TruthMeasurement(int64_t stamp_ns, const Xyz& position,
                                 const std::array<double, 4>& orientation = {});

// `values` holds x, y, z for each point, followed by its time if `has_time`. `sensor` is the name
// of one of `lidars` in the settings.
v1::Measurement ScanMeasurement(int64_t stamp_ns, std::span<const float> values, bool has_time,
                                const std::string& sensor = "");

}  // namespace surefoot
