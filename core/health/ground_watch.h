#pragma once

#include "core/health/monitor.h"
#include "core/model/sensor_input.h"

namespace surefoot {

// Keeps account of speed that the IMU measured and the feet talked the estimator out of. Either the
// ground has begun to move, as in a lift, or the IMU was wrong. Nobody can tell which, so the
// distance that is in dispute is added to what is reported, until a fix settles it.
class GroundWatch {
 public:
  explicit GroundWatch(Monitor& monitor) : monitor_(monitor) {}

  // `state` is the estimate after a step with this motion.
  void Add(const Motion& motion, const State& state, const Reckoning& reckoning);
  void Describe(Estimate& estimate) const;
  void Reset() { windows_ = -1; }

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(start_, last_, attitude_, impulse_, gravity_, noise_, windows_, pushed_, fixes_);
  }
  void HandOver(Fields fields) {
    fields("speed", speed_);
    fields("peak", peak_);
    fields("disputed_s", disputed_s_);
    fields("walked", walked_);
    fields("distance", distance_);
    fields("fixes", fixes_);
  }

 private:
  void Weigh(const Vector3& felt, double seconds, const State& state, bool mapped);
  void Dispute(double seconds, const State& state);

  Monitor& monitor_;
  Stamp start_{};
  Stamp last_{};
  Matrix3 attitude_ = Matrix3::Identity();  // By the gyro alone. The next two are in its frame.
  Vector3 impulse_ = Vector3::Zero();
  Vector3 gravity_ = Vector3::Zero();                // As the ground usually feels it.
  Eigen::Vector2d noise_ = Eigen::Vector2d::Zero();  // How that varies: level, and upright.
  int windows_ = -1;
  int pushed_ = 0;  // Windows in a row in which the ground accelerated.
  uint32_t fixes_ = 0;

  // In the world frame.
  Vector3 speed_ = Vector3::Zero();
  double peak_ = 0;
  double disputed_s_ = 0;
  Vector3 walked_ = Vector3::Zero();
  Vector3 distance_ = Vector3::Zero();
};

}  // namespace surefoot
