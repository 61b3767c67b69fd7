#pragma once

#include <optional>

#include "core/base/archive.h"
#include "core/health/monitor.h"

namespace surefoot::timing {

// Without a sample for this long, the IMU is silent and the body coasts.
inline constexpr Stamp kImuSilence = std::chrono::milliseconds(500);

// Compares the other sensors' stamps with the IMU's, to tell an IMU that has fallen silent from a
// sensor that is on another clock.
class ClockWatch {
 public:
  ClockWatch(const Config& config, health::Monitor& monitor) : config_(config), monitor_(monitor) {}

  void HearImu(Stamp stamp);

  // Adds the sensor's time_offset. Returns false, and counts the message as rejected, if the stamp
  // is impossible.
  bool AddOffset(Sensor sensor, Stamp& stamp);

  // Likewise if it is on another clock than the IMU's. A LiDAR is then lent a rough offset instead,
  // with which it can measure the right one.
  bool Admit(Sensor sensor, Stamp& stamp);
  Stamp lent(Sensor lidar) const { return lent_[lidar]; }

  // How far its last stamp was behind the IMU's when it came, with what is lent.
  double lag_s(Sensor lidar) const { return sensors_[lidar].lag_s; }

  // What the LiDAR has measured of its offset beside that. It grows as its clock drifts.
  void SetLearnt(Sensor lidar, double offset_s) { sensors_[lidar].learnt_s = offset_s; }

  // Whether some sensor has gone on for a while without it.
  bool imu_silent() const { return imu_silent_; }

  void Serialize(base::Archive archive) {
    archive.Lasting("imu", imu_);
    archive.Lasting("imu_silent", imu_silent_);
    archive.Transient(sensors_, lent_);
  }

 private:
  struct Record {
    std::optional<Stamp> first;  // Since the IMU was last heard.
    Stamp last{};
    int strays = 0;  // Messages in a row that came between IMU samples, with a distant stamp.
    double first_stray_s = 0;  // How far behind the first of them was.
    double lag_s = 0;
    double learnt_s = 0;

    void Serialize(base::Archive archive) {
      archive.Transient(first, last, strays, first_stray_s, lag_s, learnt_s);
    }
  };

  bool IsDistant(Sensor sensor, double behind_s) const;

  const Config& config_;
  health::Monitor& monitor_;
  std::optional<Stamp> imu_;
  PerSensor<Record> sensors_;
  bool imu_silent_ = false;
  PerSensor<Stamp> lent_;
};

}  // namespace surefoot::timing
