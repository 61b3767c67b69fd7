#pragma once

#include "core/integrity/integrity.h"
#include "core/model/sensor_input.h"
#include "core/robot/robot.h"

namespace surefoot::imu {

// Zero-velocity and zero-rate updates (ZUPT and ZARU), while the IMU's readings are steady and no
// other sensor observes the velocity: the robot lies or hangs still, or its scans are degenerate.
// With a foot in stance they would add nothing.
//
// A still IMU may also be gliding, so each update must pass the test of its innovation.
class ZuptInput final : public model::SensorInput {
 public:
  ZuptInput(const robot::Robot& robot, integrity::Integrity& integrity, health::Monitor& monitor)
      : legged_(!robot.legs.empty() && !robot.legs[0].shape.wheel()),
        integrity_(integrity),
        monitor_(monitor) {}

  std::optional<Stamp> Next() const override { return std::nullopt; }
  void Measure(const model::Belief& before, const model::State& predicted,
               const model::Reckoning& reckoning, model::Step& step) override;
  void Retract(model::Step& /*step*/) const override {}
  void Reset(bool /*clock*/) override { windows_ = 0; }

  void Serialize(base::Archive archive) {
    archive.Transient(since_, count_, sum_, first_, windows_);
  }

 private:
  bool IsNeeded(const model::Belief& belief) const;

  bool legged_;
  integrity::Integrity& integrity_;
  health::Monitor& monitor_;
  Stamp since_{};
  int count_ = 0;
  Vector6 sum_ = Vector6::Zero();    // Of the gyro and the accelerometer, over this window.
  Vector6 first_ = Vector6::Zero();  // Their slow means since the stillness began.
  int windows_ = 0;
};

}  // namespace surefoot::imu
