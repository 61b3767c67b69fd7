#pragma once

#include "core/base/archive.h"
#include "core/base/lag.h"
#include "core/types.h"

namespace surefoot::legs {

// Tells a ramp from steps under one wheel. On a ramp it rolls along the plane through all the
// wheels. On steps that plane is as steep, but each wheel rolls on a level tread.
class WheelGround {
 public:
  // Takes how far the wheel has risen by the IMU in an interval, and its roll on either ground.
  // Returns the roll that has lately fitted better.
  Vector3 Choose(double rise_m, const Vector3& up, const Vector3& on_plane, const Vector3& on_level,
                 double interval) {
    constexpr double kMemoryS = 0.02;
    // Within about 2° of level, noise would decide, and no step is so low.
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
