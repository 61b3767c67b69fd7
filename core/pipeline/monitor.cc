#include "core/pipeline/monitor.h"

#include "absl/strings/str_cat.h"

namespace surefoot {
namespace {

using std::chrono_literals::operator""ms;

constexpr PerSensor<Stamp> kSilence = {{500ms, 500ms, 1000ms, 3000ms}};
constexpr PerSensor<const char*> kNames = {{"imu", "legs", "lidar", "gps"}};
constexpr Stamp kFaultShown = 1000ms;
constexpr size_t kMaxWarnings = 100;

}  // namespace

bool Monitor::IsHeard(Sensor sensor) const {
  const Record& record = sensors_[sensor];
  return record.present && (!now_ || !record.heard || *now_ - *record.heard <= kSilence[sensor]);
}

void Monitor::Reject(Sensor sensor, std::string_view reason) {
  ++summary_.counts[sensor].rejected;
  Fault(sensor, reason);
}

void Monitor::Drop(Sensor sensor, std::string_view reason) {
  ++summary_.counts[sensor].dropped;
  if (!reason.empty()) Fault(sensor, reason);
}

void Monitor::Fault(Sensor sensor, std::string_view reason) {
  if (sensors_[sensor].reason != reason)
    Warn(absl::StrCat(kNames[sensor], ": ", std::string(reason)));
  Degrade(sensor, reason);
}

void Monitor::Degrade(Sensor sensor, std::string_view reason) {
  sensors_[sensor].reason = reason;
  sensors_[sensor].degraded_at = now_.value_or(Stamp());
}

void Monitor::Warn(std::string_view text) {
  if (warned_.size() >= kMaxWarnings || !warned_.emplace(text).second) return;
  summary_.warnings.emplace_back(text);
  announcements_.emplace_back(text);
}

void Monitor::CountReset(std::string_view reason) {
  ++summary_.resets;
  Fault(Sensor::kImu, reason);
}

void Monitor::Describe(Health& health) {
  health.resets = summary_.resets;
  for (const Sensor sensor : kSensors) {
    Record& record = sensors_[sensor];
    // What was heard before the clock started, or before it was set back, counts as heard now.
    if (record.present && (!record.heard || record.heard > now_)) record.heard = now_;
    if (std::chrono::abs(now_.value_or(Stamp()) - record.degraded_at) > kFaultShown) {
      record.reason.clear();
    }
    SensorHealth& out = health.sensors[sensor];
    if (!record.reason.empty()) {
      out = {SensorState::kDegraded, record.reason};
    } else if (record.present && !IsHeard(sensor)) {
      out = {SensorState::kSilent, "its messages have stopped. Check its driver and its cable."};
      if (!record.silent) Warn(absl::StrCat(kNames[sensor], ": ", out.reason));
    } else {
      out = {record.present ? SensorState::kOk : SensorState::kAbsent, ""};
    }
    record.silent = out.state == SensorState::kSilent;
  }
}

}  // namespace surefoot
