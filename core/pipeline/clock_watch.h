#pragma once

#include <optional>

#include "core/pipeline/monitor.h"

namespace surefoot {

// Compares the other sensors' stamps with the IMU's, to tell an IMU that has fallen silent from a
// sensor that is on another clock.
class ClockWatch {
 public:
  ClockWatch(const Config& config, Monitor& monitor) : config_(config), monitor_(monitor) {}

  void HearImu(Stamp stamp);

  // Returns false, and counts the message as rejected, if the sensor is on another clock.
  bool Admit(Sensor sensor, Stamp stamp);

  // Whether some sensor has gone on for a while without it.
  bool imu_silent() const { return imu_silent_; }

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(imu_, sensors_, imu_silent_);
  }

 private:
  struct Record {
    std::optional<Stamp> first;  // Since the IMU was last heard.
    Stamp last{};
    int strays = 0;  // Messages in a row that came between IMU samples, with a distant stamp.

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(first, last, strays);
    }
  };

  const Config& config_;
  Monitor& monitor_;
  std::optional<Stamp> imu_;
  PerSensor<Record> sensors_;
  bool imu_silent_ = false;
};

}  // namespace surefoot
