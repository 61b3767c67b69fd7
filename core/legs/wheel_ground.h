#pragma once

#include "core/base/archive.h"
#include "core/base/lag.h"
#include "core/types.h"

namespace surefoot::legs {

// Decides whether one wheel is on a ramp or on stairs. On a ramp it rolls along the plane through
// all the wheels. On stairs that plane is just as steep, but each wheel rolls on a level tread.
class WheelGround {
 public:
  // `rise_m` is the wheel's rise over `interval`, from the IMU and kinematics. `on_plane` and
  // `on_level` are its displacements if it rolled on that plane, or on level ground. Returns the
  // one whose rise has lately matched `rise_m` better.
  Vector3 Choose(double rise_m, const Vector3& up, const Vector3& on_plane, const Vector3& on_level,
                 double interval) {
    constexpr double kMemoryS = 0.02;
    // Below this slope, about 2°, the plane is used: noise would decide, and no stair is so
    // shallow.
    constexpr double kLeastSlope = 0.03;
    const double gain = base::LagGain(interval, kMemoryS);
    plane_miss_m_ += gain * (rise_m - up.dot(on_plane) - plane_miss_m_);
    level_miss_m_ += gain * (rise_m - level_miss_m_);
    const bool steep = std::abs(up.dot(on_plane)) > kLeastSlope * on_plane.norm();
    return steep && std::abs(level_miss_m_) < std::abs(plane_miss_m_) ? on_level : on_plane;
  }

  void Serialize(base::Archive archive) { archive.Transient(plane_miss_m_, level_miss_m_); }

 private:
  double plane_miss_m_ = 0;
  double level_miss_m_ = 0;
};

}  // namespace surefoot::legs
