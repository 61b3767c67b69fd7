#pragma once

#include "core/base/ring.h"
#include "core/health/monitor.h"
#include "core/measurements.h"

namespace surefoot::imu {

// Checks the IMU's units and scale against gravity. Rotated by the integrated gyro, the specific
// force must integrate to g T over T seconds, give or take the robot's change of speed. If it does
// not, an event names the unit or the scale that would explain it.
class GravityCheck {
 public:
  GravityCheck(const ImuConfig& config, health::Monitor& monitor)
      : config_(config), monitor_(monitor) {}

  // Takes samples as the estimator does: in order, and in SI units if the configuration is right.
  void Add(const ImuSample& sample, double dt);

  // The gyro has missed some of the motion before the next sample.
  void Interrupt() { marks_.Clear(); }

  void Serialize(base::Archive archive) { archive.Transient(attitude_, sums_, marks_, named_); }

 private:
  struct Sums {
    double seconds = 0;
    Vector3 impulse = Vector3::Zero();
    // Integrated without rotating. If only this matches gravity, the gyro is probably in degrees.
    Vector3 unturned_impulse = Vector3::Zero();

    void Serialize(base::Archive archive) { archive.Transient(seconds, impulse, unturned_impulse); }
  };

  // Over the last `seconds`, or as long as there is.
  Sums Last(double seconds) const;
  void Judge();
  // Empty unless one cause explains both windows.
  std::string Cause(const Sums& brief, const Sums& whole) const;

  ImuConfig config_;
  health::Monitor& monitor_;
  Matrix3 attitude_ = Matrix3::Identity();
  Sums sums_;
  base::Ring<Sums> marks_;  // What `sums_` was, every so often.
  bool named_ = false;
};

}  // namespace surefoot::imu
