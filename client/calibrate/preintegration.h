// IMU preintegration: its samples, summed so that the motion between any two moments can be looked
// up.
#pragma once

#include "client/calibrate/walk.h"

namespace surefoot::calibrate {

// In the body's frame at the first moment, and without gravity.
struct Delta {
  double seconds = 0;
  Matrix3 turn = Matrix3::Identity();
  Vector3 speed = Vector3::Zero();
  Vector3 distance = Vector3::Zero();
  double turn_variance = 0;
  double speed_variance = 0;
};

class Preintegration {
 public:
  Preintegration(const Walk& walk, const ImuConfig& config,
                 const Vector3& gyro_bias = Vector3::Zero(),
                 const Vector3& accelerometer_bias = Vector3::Zero());

  bool empty() const { return sums_.size() < 2; }
  Stamp begin() const { return sums_.front().stamp; }
  Stamp end() const { return sums_.back().stamp; }

  // Either may be the earlier.
  Delta Between(Stamp from, Stamp to) const;

  // The gyro's readings, summed in the body's own frame.
  Vector3 Angle(Stamp stamp) const { return At(stamp).angle; }

 private:
  struct Sum {
    Stamp stamp{};
    Delta delta;  // From the first sample.
    Vector3 angle = Vector3::Zero();
  };

  Sum At(Stamp stamp) const;

  std::vector<Sum> sums_;
};

}  // namespace surefoot::calibrate
