// Which of what the batch problem found is taken, and what is said of the rest.
#pragma once

#include "client/calibrate/calibrate.h"

namespace surefoot::calibrate {

struct Quantity {
  const char* key;
  double least_std;  // What the model's own faults leave.
  double shown_std;  // With a larger deviation, it is taken only if it is far from its setting.
};

inline constexpr Quantity kLidarRotation = {"lidar.rotation", 0.06 * kRadiansPerDegree,
                                            0.4 * kRadiansPerDegree};
inline constexpr Quantity kLidarPosition = {"lidar.position", 0.004, 0.015};
inline constexpr Quantity kLidarClock = {"lidar.time_offset", 4e-4, 0.002};
inline constexpr Quantity kGpsPosition = {"gps.position", 0.005, 0.03};
inline constexpr Quantity kGpsClock = {"gps.time_offset", 0.002, 0.015};
inline constexpr Quantity kLegsClock = {"legs.time_offset", 0.0015, 0.003};
// Legs that flex and feet that sink pass for several degrees of this, so it is never taken for
// being precise alone.
inline constexpr Quantity kImuRotation = {"imu.rotation", 1.6 * kRadiansPerDegree, 0};

// Each takes the value that the last round has `solved` for, the `change` that this was, its `std`,
// and the value that was `given`. It returns the value to write, and fills in `found`.
double ChooseClock(const Quantity& quantity, double solved, double change, double std, double given,
                   Result::Found& found);
Vector3 ChoosePosition(const Quantity& quantity, const Vector3& solved, const Vector3& change,
                       const Vector3& std, const Vector3& given, const Vector3& up,
                       Result::Found& found);
Matrix3 ChooseRotation(const Quantity& quantity, const Matrix3& solved, const Vector3& change,
                       const Vector3& std, const Matrix3& given, const Vector3& up,
                       Result::Found& found);

// An IMU is nearly always set square to the body. Returns the square rotation that is within the
// deviations of this one, or else this one.
Matrix3 Squared(const Matrix3& rotation, const Result::Found& found);

}  // namespace surefoot::calibrate
