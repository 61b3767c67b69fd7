#pragma once

#include <array>
#include <optional>

#include "core/base/archive.h"
#include "core/health/monitor.h"
#include "core/measurements.h"

namespace surefoot::imu {

// Looks for an IMU in the wrong unit, without gravity, or at the end of its range.
class ImuCheck {
 public:
  ImuCheck(const ImuConfig& config, health::Monitor& monitor)
      : config_(config), monitor_(monitor) {}

  // Takes samples as the estimator does: in order, and in SI units if the configuration is right.
  void Add(const ImuSample& sample);

  // The gyro has missed some of the motion before the next sample.
  void Interrupt() { interrupted_ = true; }

  // As configured, or else as the samples have shown.
  std::optional<double> gyro_range() const {
    return config_.gyro_range ? config_.gyro_range : rate_.Range();
  }
  std::optional<double> accelerometer_range() const {
    return config_.accelerometer_range ? config_.accelerometer_range : force_.Range();
  }

  void Serialize(base::Archive archive) {
    archive.Transient(previous_, window_, rate_, force_, weightless_windows_, last_force_,
                      interrupted_);
  }

 private:
  // The specific force, summed in a frame that the gyro holds still. In one of the two sums the
  // gyro is taken to be in degrees. Where the gyro is right, the mean is gravity.
  struct Window {
    double seconds = 0;
    std::array<Matrix3, 2> attitude = {Matrix3::Identity(), Matrix3::Identity()};
    std::array<Vector3, 2> impulse = {Vector3::Zero(), Vector3::Zero()};

    void Serialize(base::Archive archive) { archive.Transient(seconds, attitude, impulse); }
  };
  // The largest reading so far, and how often exactly that has come.
  struct Extreme {
    // Returns whether it looks like the end of the range.
    bool Add(const Vector3& reading, const Vector3& previous, double least_range);
    std::optional<double> Range() const;
    double value = 0;
    int hits = 0;

    void Serialize(base::Archive archive) { archive.Transient(value, hits); }
  };

  void Judge();

  ImuConfig config_;
  health::Monitor& monitor_;
  std::optional<ImuSample> previous_;
  Window window_;
  Extreme rate_;
  Extreme force_;
  int weightless_windows_ = 0;
  double last_force_ = 0;
  bool interrupted_ = false;
};

}  // namespace surefoot::imu
