#include "core/health/monitor.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace surefoot::health {
namespace {

using std::chrono_literals::operator""ms;

constexpr PerSensor<Stamp> kSilence = {{500ms, 500ms, 1000ms, 3000ms, 2000ms}};

constexpr Stamp kFaultShown = 1000ms;
// Feet or scans take a stride or two to put velocity and tilt right.
constexpr Stamp kSettling = 1000ms;
constexpr Stamp kRateWindow = 1000ms;
constexpr size_t kMaxWarnings = 100;

// In the order of Finding. The names are stored.
struct FindingKind {
  const char* name;
  Sensor sensor;
};
constexpr std::array<FindingKind, 15> kFindings = {{{"accelerometer_unit", Sensor::kImu},
                                                    {"gyro_unit", Sensor::kImu},
                                                    {"joint_unit", Sensor::kLegs},
                                                    {"legs_swapped", Sensor::kLegs},
                                                    {"imu_mounting", Sensor::kImu},
                                                    {"lidar_mounting", Sensor::kLidar},
                                                    {"legs_offset", Sensor::kLegs},
                                                    {"joint_rates", Sensor::kLegs},
                                                    {"force_sensor", Sensor::kLegs},
                                                    {"lidar_offset", Sensor::kLidar},
                                                    {"gps_offset", Sensor::kGps},
                                                    {"lidar_rotation", Sensor::kLidar},
                                                    {"lidar_position", Sensor::kLidar},
                                                    {"gps_position", Sensor::kGps},
                                                    {"odometry_offset", Sensor::kOdometry}}};

Sensor SensorOf(Finding finding) { return kFindings[static_cast<size_t>(finding)].sensor; }

}  // namespace

bool Monitor::IsHeard(Sensor sensor) const {
  const Record& record = sensors_[sensor];
  return record.present && (!now_ || !record.heard || *now_ - *record.heard <= kSilence[sensor]);
}

void Monitor::Use(Sensor sensor) {
  ++summary_.counts[sensor].used;
  Record& record = sensors_[sensor];
  ++record.count;
  if (now_ && record.counted_since && now_ >= record.counted_since) {
    const Stamp elapsed = *now_ - *record.counted_since;
    if (elapsed < kRateWindow) return;
    record.rate_hz = record.count / Seconds(elapsed);
  }
  record.counted_since = now_;
  record.count = 0;
}

void Monitor::Reject(Sensor sensor, std::string_view reason) {
  ++summary_.counts[sensor].rejected;
  Fault(sensor, reason);
}

void Monitor::Drop(Sensor sensor, std::string_view reason) {
  ++summary_.counts[sensor].dropped;
  if (!reason.empty()) Fault(sensor, reason);
}

void Monitor::Fault(Sensor sensor, std::string_view reason, std::string_view detail) {
  if (sensors_[sensor].reason != reason) {
    const std::string text = absl::StrCat(base::kSensorNames[sensor], ": ", std::string(reason));
    const auto next = warned_.lower_bound(text);
    if (next == warned_.end() || !next->starts_with(text)) Warn(text + std::string(detail));
  }
  Degrade(sensor, reason);
}

void Monitor::Degrade(Sensor sensor, std::string_view reason) {
  sensors_[sensor].reason = reason;
  sensors_[sensor].degraded_at = now_.value_or(Stamp());
}

void Monitor::Diagnose(Finding finding, std::string_view text) {
  // The checks compare sensors with one another, so after a grave fault they would blame the wrong
  // one.
  if ((worthless() && finding > findings_.begin()->first && finding > Finding::kJointUnit) ||
      !findings_.try_emplace(finding, text).second)
    return;
  Warn(absl::StrCat(base::kSensorNames[SensorOf(finding)], ": ", std::string(text)));
}

void Monitor::Revise(Finding finding, std::string_view text, bool news) {
  if (!news && Found(finding)) {
    findings_[finding] = text;
    return;
  }
  Withdraw(finding);
  Diagnose(finding, text);
}

void Monitor::Distrust() { distrusted_at_ = now_; }

bool Monitor::trusted() const {
  return !worthless() && !(distrusted_at_ && *now_ - *distrusted_at_ < kSettling);
}

void Monitor::Warn(std::string_view text) {
  if (warned_.size() >= kMaxWarnings || !warned_.emplace(text).second) return;
  summary_.warnings.emplace_back(text);
  announcements_.emplace_back(text);
}

void Monitor::CountReset(std::string_view reason) {
  ++summary_.resets;
  Distrust();
  Fault(Sensor::kImu, reason);
}

void Monitor::Describe(Health& health) {
  health.resets = summary_.resets;
  for (const Sensor sensor : kAllSensors) {
    Record& record = sensors_[sensor];
    // What was heard before the clock started, or before it was set back, counts as heard now.
    if (record.present && (!record.heard || record.heard > now_)) record.heard = now_;
    if (std::chrono::abs(now_.value_or(Stamp()) - record.degraded_at) > kFaultShown) {
      record.reason.clear();
    }
    SensorHealth& out = health.sensors[sensor];
    const auto finding = std::ranges::find(findings_, sensor,
                                           [](const auto& entry) { return SensorOf(entry.first); });
    if (finding != findings_.end()) {
      out = {SensorState::kDegraded, finding->second};
    } else if (!record.reason.empty()) {
      out = {SensorState::kDegraded, record.reason};
    } else if (record.present && !IsHeard(sensor)) {
      out = {SensorState::kSilent, "its messages have stopped. Check its driver and its cable."};
      if (!record.silent) Warn(absl::StrCat(base::kSensorNames[sensor], ": ", out.reason));
    } else {
      out = {record.present ? SensorState::kOk : SensorState::kAbsent, ""};
    }
    record.silent = out.state == SensorState::kSilent;
    const bool lately = now_ && record.counted_since &&
                        *now_ - *record.counted_since <= kRateWindow + kSilence[sensor];
    out.rate_hz = lately ? record.rate_hz : 0;
  }
}

void Monitor::Serialize(base::Archive archive) {
  archive.Lasting("now", now_);
  archive.Lasting("distrusted_at", distrusted_at_);
  archive.Lasting("sensors", sensors_);
  archive.Lasting("counts", summary_.counts);
  archive.Lasting("warnings", summary_.warnings);
  archive.Lasting("resets", summary_.resets);
  warned_.insert(summary_.warnings.begin(), summary_.warnings.end());
  for (size_t i = 0; i < kFindings.size(); ++i) {
    const auto found = findings_.find(static_cast<Finding>(i));
    std::string text = found == findings_.end() ? "" : found->second;
    archive["findings"].Lasting(kFindings[i].name, text);
    if (!text.empty()) findings_[static_cast<Finding>(i)] = text;
  }
}

}  // namespace surefoot::health
