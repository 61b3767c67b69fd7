#pragma once

#include "core/base/ring.h"
#include "core/health/monitor.h"
#include "core/measurements.h"

namespace surefoot::imu {

// Holds the IMU against gravity, the one witness that is always there. In a frame that the gyro
// holds still, the specific force must add up to g T over T seconds, give or take the robot's
// change of speed. An IMU that fails is in the wrong unit or at the wrong scale, and the event says
// which.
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
    // In the body's frame, which is nearly what the gyro would give if it were in degrees.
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
