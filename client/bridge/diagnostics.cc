#include "client/bridge/diagnostics.h"

#include "absl/strings/str_cat.h"
#include "proto/map_state.h"
#include "proto/sensors.h"

namespace surefoot::bridge {
namespace {

using ros::Diagnosis;

constexpr double kStaleS = 1;

std::array<bool, 4> PartsOf(const v1::Validity& valid) {
  return {valid.tilt(), valid.velocity(), valid.odom(), valid.world()};
}

void AddSensors(const v1::Health& health, bool stale, std::vector<Diagnosis>& all) {
  for (const auto& [id, name, sensor] : proto::SensorsOf(health)) {
    const v1::SensorHealth::State state = sensor->state();
    if (state == v1::SensorHealth::ABSENT) continue;
    const Diagnosis::Level level = stale                                 ? Diagnosis::kStale
                                   : state == v1::SensorHealth::OK       ? Diagnosis::kOk
                                   : state == v1::SensorHealth::DEGRADED ? Diagnosis::kWarn
                                                                         : Diagnosis::kError;
    all.push_back({level,
                   name,
                   stale                      ? "no news"
                   : sensor->reason().empty() ? "ok"
                                              : sensor->reason(),
                   {{"rate (Hz)", absl::StrCat(stale ? 0 : sensor->rate())}}});
  }
  if (const v1::MapHealth& map = health.map(); health.has_map() && !stale) {
    all.push_back({proto::IsLost(map)     ? Diagnosis::kError
                   : map.reason().empty() ? Diagnosis::kOk
                                          : Diagnosis::kWarn,
                   "map",
                   map.reason().empty() ? proto::NameOf(map.state()) : map.reason(),
                   {{"loops", absl::StrCat(map.loops())}}});
  }
}

}  // namespace

void Diagnostics::Follow(const v1::StreamResponse& response) {
  if (rate_hz_ == 0 || response.estimates().empty()) return;
  const std::lock_guard lock(mutex_);
  for (const v1::Estimate& estimate : response.estimates()) {
    if (why_stale_.empty() && PartsOf(estimate.valid()) != valid_) Publish(&estimate);
  }
  latest_ = *response.estimates().rbegin();
}

void Diagnostics::Poll(const Stream* stream, bool robot_is_heard, Diagnosis of_bridge) {
  if (rate_hz_ == 0) return;
  const std::optional<Stamp> age = stream != nullptr ? stream->Age() : std::nullopt;
  std::string why_stale;
  if (age && Seconds(*age) > kStaleS) {
    why_stale = !stream->connected() ? "the server cannot be reached"
                : robot_is_heard
                    ? "the robot is heard, but the server is behind. Its computer may be too busy"
                    : "the robot has gone silent";
  }
  const std::lock_guard lock(mutex_);
  const bool has_ended = stream == nullptr && std::exchange(latest_, std::nullopt);
  age_s_ = Seconds(age.value_or(Stamp()));
  dropped_ = stream != nullptr ? stream->dropped() : 0;
  of_bridge_ = std::move(of_bridge);
  const bool due = Seconds(std::chrono::steady_clock::now() - published_at_) >= 1 / rate_hz_;
  if (std::exchange(why_stale_, why_stale) != why_stale || has_ended || due)
    Publish(latest_ ? &*latest_ : nullptr);
}

void Diagnostics::Publish(const v1::Estimate* estimate) {
  const bool stale = estimate == nullptr || !why_stale_.empty();
  const v1::Validity& valid = stale ? v1::Validity::default_instance() : estimate->valid();
  valid_ = PartsOf(valid);
  published_at_ = std::chrono::steady_clock::now();
  std::vector<Diagnosis> all = {ros::DiagnosisOf(valid)};
  if (stale) {
    all[0].level = Diagnosis::kStale;
    all[0].message = estimate == nullptr ? "there is none yet" : why_stale_;
  }
  if (estimate != nullptr) {
    auto& values = all[0].values;
    values.insert(values.end(), {{"age (s)", absl::StrCat(age_s_)},
                                 {"resets", absl::StrCat(estimate->health().resets())},
                                 {"measurements dropped", absl::StrCat(dropped_)}});
    for (const v1::Event& event : estimate->events()) {
      if (!event.has_end()) values.emplace_back(event.code(), event.text());
    }
    AddSensors(estimate->health(), stale, all);
  }
  all.push_back(of_bridge_);
  publisher_.Write(ros::EncodeDiagnostics(clock_.Now(), all));
}

}  // namespace surefoot::bridge
