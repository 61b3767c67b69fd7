#pragma once

#include "core/base/archive.h"
#include "core/health/monitor.h"
#include "core/model/sensor_input.h"
#include "core/robot/robot.h"

namespace surefoot::imu {

// Zero-velocity and zero-rate updates (ZUPT and ZARU).
//
// Finds the moments at which the robot is at rest, where its gyro reads its bias. If no feet hold
// it, it is also held in place: legs cannot move a body without shaking it. A wheeled one can
// glide, so it is taken to rest only where a LiDAR cannot tell.
class ZuptInput final : public model::SensorInput {
 public:
  ZuptInput(const robot::Robot& robot, health::Monitor& monitor)
      : legged_(!robot.legs.empty() && !robot.legs[0].shape.wheel()), monitor_(monitor) {}

  std::optional<Stamp> Next() const override { return std::nullopt; }
  void Measure(const model::Belief& before, const model::State& predicted,
               model::Reckoning& reckoning, model::Step& step) override;
  void Reset(bool /*clock*/) override { windows_ = 0; }

  void Serialize(base::Archive archive) {
    archive.Transient(since_, count_, sum_, first_, windows_);
  }

 private:
  bool MayRest(const model::Belief& before, const model::Reckoning& reckoning) const;

  bool legged_;
  health::Monitor& monitor_;
  Stamp since_{};
  int count_ = 0;
  Vector6 sum_ = Vector6::Zero();    // Of the gyro and the accelerometer, over this window.
  Vector6 first_ = Vector6::Zero();  // Their slow means since the stillness began.
  int windows_ = 0;
};

}  // namespace surefoot::imu
