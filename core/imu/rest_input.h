#pragma once

#include "core/health/monitor.h"
#include "core/model/sensor_input.h"

namespace surefoot {

// Holds a legged robot in place while its IMU is still and nothing else does: legs cannot move a
// body without shaking it, so rest needs no feet. A wheeled one can glide, and gets no such aid.
class RestInput final : public SensorInput {
 public:
  RestInput(const Config& config, Monitor& monitor)
      : legged_(!config.robot.feet.empty()), monitor_(monitor) {}

  std::optional<Stamp> Next() const override { return std::nullopt; }
  void Measure(const State& predicted, Reckoning& reckoning, Step& step) override;
  void Reset(bool /*clock*/) override { windows_ = 0; }

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(since_, count_, sum_, first_, windows_);
  }

 private:
  bool legged_;
  Monitor& monitor_;
  Stamp since_{};
  int count_ = 0;
  Vector6 sum_ = Vector6::Zero();    // Of the gyro and the accelerometer, over this window.
  Vector6 first_ = Vector6::Zero();  // Their slow means since the stillness began.
  int windows_ = 0;
};

}  // namespace surefoot
