#pragma once

#include <limits>

#include "core/base/archive.h"
#include "core/health/monitor.h"
#include "core/measurements.h"

namespace surefoot::timing {

// Finds the samples of a three-axis sensor that a driver made up: by repeating a reading, or by
// drawing a straight line across a drop-out. Both lack the noise that the signal had just before.
// A signal that has no noise to lose, as from a simulator or a coarse sensor at rest, is left
// alone.
class FreezeWatch {
 public:
  // `stretch` is this sample's interval over the last one's.
  bool MadeUp(const Vector3& reading, double stretch);

  // Whether the last reading was the one before it.
  bool repeats() const { return step_.isZero(0); }

  void Serialize(base::Archive archive) {
    archive.Transient(last_, step_, change_, quantum_, noise_, floor_, changes_, run_, usual_run_);
  }

 private:
  Vector3 last_ = Vector3::Zero();
  Vector3 step_ = Vector3::Zero();
  double quantum_ = std::numeric_limits<double>::infinity();  // The least step of any axis.
  Vector3 change_ = Vector3::Zero();                          // The last step that was not made up.
  double noise_ = 0;  // How far the signal turns back from one step to the next, on average.
  double floor_ = 0;  // The least that this has been lately: the noise without the vibration.
  int changes_ = 0;
  int run_ = 0;
  int usual_run_ = 0;  // A sensor that is read faster than it measures always repeats.
};

// Watches the IMU and the joints.
class MadeUpSamples {
 public:
  // Returns false, and counts the measurement as rejected, if it is made up.
  bool Admit(const Measurement& measurement, health::Monitor& monitor);

  void Serialize(base::Archive archive) {
    archive.Transient(joints_, gyro_, accelerometer_, imu_interval_, last_imu_);
  }

 private:
  bool MadeUp(const ImuSample& sample);
  bool MadeUp(const JointSample& sample);

  FreezeWatch joints_;
  FreezeWatch gyro_;
  FreezeWatch accelerometer_;
  Stamp imu_interval_{};
  Stamp last_imu_{};
};

}  // namespace surefoot::timing
