#pragma once

#include "core/base/archive.h"
#include "core/health/monitor.h"
#include "core/model/sensor_input.h"

namespace surefoot::health {

// Keeps account of speed that the IMU measured and the feet talked the estimator out of. Either the
// ground has begun to move, as in a lift, or the IMU was wrong. Nobody can tell which, so the
// distance that is in dispute is added to what is reported, until a fix settles it.
class GroundWatch {
 public:
  explicit GroundWatch(Monitor& monitor) : monitor_(monitor) {}

  // `state` is the estimate after a step with this motion.
  void Add(const model::Motion& motion, const model::State& state,
           const model::Reckoning& reckoning);
  void Describe(Estimate& estimate) const;

  void Serialize(base::Archive archive) {
    archive.Lasting("rides", rides_);
    archive.Lasting("fixes", fixes_);
    archive.Transient(start_, last_, jolted_at_, attitude_, impulse_, shift_, noise2_);
  }

 private:
  // The ground's motion along the vertical, or across it. Vectors are in the frame of `attitude_`.
  struct Ride {
    // Takes the mean acceleration that the ground felt in one window, with gravity. A push is
    // summed over `span` windows, and counts from `least_speed` on.
    void Weigh(const Vector3& felt, size_t span, double least_speed, bool jolted);
    void End();

    base::Ring<Vector3> recent;
    Vector3 usual = Vector3::Zero();
    double roughness = 0;  // The recent peak of the median change from one window to the next.
    int learnt = 0;
    int pushed = 0;  // Windows since the ground began to accelerate; 0 while it does not.
    Vector3 speed = Vector3::Zero();
    double peak = 0;
    double seconds = 0;
    Vector3 distance = Vector3::Zero();
    Vector3 before = Vector3::Zero();  // The distance when this ride began.

    void Serialize(base::Archive archive) {
      archive.Lasting("speed", speed);
      archive.Lasting("peak", peak);
      archive.Lasting("seconds", seconds);
      archive.Lasting("distance", distance);
      archive.Transient(recent, usual, roughness, learnt, pushed, before);
    }
  };

  Monitor& monitor_;
  Stamp start_{};
  Stamp last_{};
  Stamp jolted_at_ = -kMaxStamp;
  Matrix3 attitude_ = Matrix3::Identity();  // By the gyro alone, since the robot last stepped.
  Vector3 impulse_ = Vector3::Zero();
  Vector3 shift_ = Vector3::Zero();  // Of the feet, in this window.
  double noise2_ = 0;                // The accelerometer's, over the last seconds.
  std::array<Ride, 2> rides_;        // Upright, and level.
  uint32_t fixes_ = 0;
};

}  // namespace surefoot::health
