#include "client/bridge/diagnose.h"

#include "absl/strings/str_cat.h"
#include "core/stamp.h"
#include "proto/map_state.h"
#include "proto/sensors.h"

namespace surefoot::bridge {
namespace {

constexpr double kStaleS = 1;

}  // namespace

std::vector<Diagnosis> Diagnose(const Stream* stream) {
  const std::shared_ptr<const v1::Estimate> estimate =
      stream != nullptr ? stream->Latest() : nullptr;
  if (estimate == nullptr) return {{Diagnosis::kStale, "estimate", "there is none yet"}};
  const double age_s = Seconds(stream->Age().value_or(Stamp()));
  const bool stale = age_s > kStaleS;
  std::vector<Diagnosis> all = {
      stale                 ? Diagnosis{Diagnosis::kStale, "estimate",
                        stream->connected() ? "the robot has gone silent"
                                                            : "the server cannot be reached"}
      : estimate->trusted() ? Diagnosis{Diagnosis::kOk, "estimate", "trusted"}
                            : Diagnosis{Diagnosis::kError, "estimate", "not to be trusted"}};
  const v1::Health& health = estimate->health();
  all[0].values = {{"age (s)", absl::StrCat(age_s)},
                   {"resets", absl::StrCat(health.resets())},
                   {"measurements dropped", absl::StrCat(stream->dropped())}};
  for (const auto& [part, valid] : {std::pair("tilt", estimate->valid().tilt()),
                                    {"velocity", estimate->valid().velocity()},
                                    {"odom", estimate->valid().odom()},
                                    {"world", estimate->valid().world()}})
    all[0].values.emplace_back(absl::StrCat(part, " valid"), valid && !stale ? "true" : "false");
  for (const v1::Event& event : estimate->events()) {
    if (!event.has_end()) all[0].values.emplace_back(event.code(), event.text());
  }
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
  return all;
}

}  // namespace surefoot::bridge
