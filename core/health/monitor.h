#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/public_types.h"
#include "core/estimate.h"

namespace surefoot::health {

// Faults of the set-up, which last. One makes those after it show too, so health gives only a
// sensor's first. With those before kLegsOffset the estimate is worthless.
enum class Finding : uint8_t {
  kAccelerometerUnit,
  kGyroUnit,
  kJointUnit,
  kLegsSwapped,
  kImuExtrinsics,
  kLidarExtrinsics,
  kLegsOffset,
  kJointRates,
  kForceSensor,
  kLidarOffset,
  kGpsOffset,
  kLidarRotation,
  kLidarPosition,
  kGpsPosition,
  kOdometryOffset,
};

// Keeps the counts, the warnings and each sensor's health.
class Monitor {
 public:
  // New warnings are also appended to `announcements`, which must outlive the monitor.
  explicit Monitor(std::vector<std::string>& announcements) : announcements_(announcements) {}

  void SetTime(Stamp now) { now_ = now; }

  // A valid message of the sensor has arrived.
  void Heard(Sensor sensor) {
    sensors_[sensor].heard = now_;
    sensors_[sensor].present = true;
  }
  bool IsHeard(Sensor sensor) const;

  void Use(Sensor sensor);
  bool Used(Sensor sensor) const { return summary_.counts[sensor].used > 0; }

  void Reject(Sensor sensor, std::string_view reason);
  void Drop(Sensor sensor, std::string_view reason);

  // Shows the sensor as degraded for the next second. The first time, the reason is also a warning,
  // which ends with the `detail`.
  void Fault(Sensor sensor, std::string_view reason, std::string_view detail = "");

  // Likewise, for what is part of normal operation and needs no warning.
  void Degrade(Sensor sensor, std::string_view reason);

  // Warns, and shows the sensor as degraded from now on. The first text for a finding stands.
  void Diagnose(Finding finding, std::string_view text);

  // Likewise, but a later text replaces an earlier one. It is a warning too if it is `news`.
  void Revise(Finding finding, std::string_view text, bool news = true);

  // The fault has gone.
  void Withdraw(Finding finding) { findings_.erase(finding); }

  bool Found(Finding finding) const { return findings_.contains(finding); }

  // Whether a finding has made the estimate worthless.
  bool worthless() const {
    return !findings_.empty() && findings_.begin()->first < Finding::kLegsOffset;
  }

  // Something has happened after which nobody should rely on the estimate, until it has settled.
  void Distrust();
  bool trusted() const;

  // Warns, once for each text.
  void Warn(std::string_view text);

  void CountReset(std::string_view reason);

  void Describe(Health& health);
  const Summary& summary() const { return summary_; }

  void Serialize(base::Archive archive);

 private:
  struct Record {
    bool present = false;
    bool silent = false;
    std::optional<Stamp> heard;
    Stamp degraded_at{};
    std::string reason;
    std::optional<Stamp> counted_since;
    int count = 0;
    double rate_hz = 0;

    void Serialize(base::Archive archive) {
      archive.Lasting("present", present);
      archive.Lasting("silent", silent);
      archive.Lasting("heard", heard);
      archive.Lasting("degraded_at", degraded_at);
      archive.Lasting("reason", reason);
      archive.Lasting("counted_since", counted_since);
      archive.Lasting("count", count);
      archive.Lasting("rate_hz", rate_hz);
    }
  };

  std::vector<std::string>& announcements_;
  std::optional<Stamp> now_;
  std::optional<Stamp> distrusted_at_;
  PerSensor<Record> sensors_;
  std::set<std::string, std::less<>> warned_;
  std::map<Finding, std::string> findings_;
  Summary summary_;
};

}  // namespace surefoot::health
