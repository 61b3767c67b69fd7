#include "client/cli/results.h"

#include <nlohmann/json.hpp>

#include "absl/strings/str_format.h"
#include "proto/calibration.h"
#include "proto/map_state.h"
#include "proto/sensors.h"

namespace surefoot::cli {
namespace {

Json ToJson(const v1::Calibration::Value& calibrated) {
  const auto numbers = [](const google::protobuf::RepeatedField<double>& all) {
    return all.size() == 1 ? Json(all[0]) : Json(std::vector(all.begin(), all.end()));
  };
  return {{"value", numbers(calibrated.value())}, {"std", numbers(calibrated.std())}};
}

Json CalibrationJson(const v1::Calibration& calibration) {
  Json json = Json::object();
  for (const base::CalibratedKey& each : base::kCalibratedKeys) {
    const auto& value = static_cast<const v1::Calibration::Value&>(
        v1::Calibration::GetReflection()->GetMessage(calibration, proto::FieldOf(each.what)));
    if (!value.value().empty()) json[each.key] = ToJson(value);
  }
  for (const v1::Calibration::Lidar& lidar : calibration.lidars()) {
    const std::string section = base::SectionOfLidar(lidar.name());
    json[section + ".rotation"] = ToJson(lidar.rotation());
    json[section + ".position"] = ToJson(lidar.position());
    json[section + ".time_offset"] = ToJson(lidar.time_offset());
  }
  return json;
}

void AddStatistics(const std::string& name, const std::optional<evaluation::Statistics>& statistics,
                   Json& json) {
  for (const auto& [suffix, member] : {std::pair("_rmse", &evaluation::Statistics::rmse),
                                       {"_mean", &evaluation::Statistics::mean},
                                       {"_median", &evaluation::Statistics::median},
                                       {"_max", &evaluation::Statistics::max}}) {
    json[name + suffix] = statistics ? Json((*statistics).*member) : Json();
  }
}

std::string StatisticsLine(const char* name, const std::optional<evaluation::Statistics>& s) {
  return s ? absl::StrFormat("%-20s %9.4f %9.4f %9.4f %9.4f\n", name, s->rmse, s->mean, s->median,
                             s->max)
           : "";
}

}  // namespace

Json ToJson(const evaluation::Scores& scores) {
  Json json;
  AddStatistics("ate", scores.ate_m, json);
  AddStatistics("rpe", scores.rpe_m, json);
  AddStatistics("ate_rotation_deg", scores.ate_deg, json);
  AddStatistics("rpe_rotation_deg", scores.rpe_deg, json);
  json["height_drift"] = scores.height_drift_m;
  json["height_error_max"] = scores.max_height_error_m;
  json["drift_per_metre"] = scores.drift_per_m;
  json["path_length"] = scores.path_length_m;
  json["pairs"] = scores.pairs;
  json["coverage"] = scores.coverage;
  json["notes"] = scores.notes;
  return json;
}

Json ToJson(const replay::ReplayResult& result) {
  Json json;
  for (const auto& [sensor, name, counts] : proto::SensorsOf(result.summary)) {
    json["sensors"][name] = {
        {"used", counts->used()}, {"rejected", counts->rejected()}, {"dropped", counts->dropped()}};
  }
  json["warnings"] = result.warnings;
  json["trusted_share"] = result.trusted_share;
  json["events"] = Json::array();
  for (const v1::Event& event : result.events) {
    json["events"].push_back({{"code", event.code()},
                              {"sensor", event.sensor()},
                              {"start", Seconds(Stamp(event.start()))},
                              {"end", event.has_end() ? Json(Seconds(Stamp(event.end()))) : Json()},
                              {"text", event.text()}});
  }
  json["calibration"] = CalibrationJson(result.summary.calibration());
  if (const v1::MapSummary& map = result.summary.map(); result.summary.has_map()) {
    json["map"] = {
        {"loops", map.health().loops()},
        {"localized_after_s", map.has_localized_after() ? Json(map.localized_after()) : Json()},
        {"state", proto::NameOf(map.health().state())},
        {"keyframes", map.keyframes()},
        {"ms_per_scan", map.ms_per_scan()}};
  }
  json["resets"] = result.summary.resets();
  json["poses"] = result.poses;
  json["estimates_dropped"] = result.summary.estimates_dropped();
  json["estimator_us_per_step"] = result.summary.estimator_us_per_step();
  json["icp_ms_per_scan"] = result.summary.icp_ms_per_scan();
  json["log_seconds"] = result.log_seconds;
  json["wall_seconds"] = result.wall_seconds;
  if (result.scores) json["accuracy"] = ToJson(*result.scores);
  return json;
}

std::string Dump(const Json& json) {
  return json.dump(2, ' ', true, Json::error_handler_t::replace) + '\n';
}

std::string ToText(const evaluation::Scores& scores) {
  std::string text =
      absl::StrFormat("%-20s %9s %9s %9s %9s\n", "", "RMSE", "mean", "median", "max");
  absl::StrAppend(&text, StatisticsLine("ATE (m)", scores.ate_m),
                  StatisticsLine("ATE (degrees)", scores.ate_deg),
                  StatisticsLine("RPE (m)", scores.rpe_m),
                  StatisticsLine("RPE (degrees)", scores.rpe_deg));
  absl::StrAppendFormat(
      &text, "Over %.1f m and %d poses: drift %.2f%% of the distance, height drift %+.3f m.\n",
      scores.path_length_m, scores.pairs, 100 * scores.drift_per_m, scores.height_drift_m);
  absl::StrAppendFormat(&text, "The estimate covers %.0f%% of the truth.\n", 100 * scores.coverage);
  for (const std::string& note : scores.notes) absl::StrAppend(&text, note, "\n");
  return text;
}

std::string ToText(const v1::Summary& summary) {
  std::string text = absl::StrFormat("%-20s %9s %9s %9s\n", "", "used", "rejected", "dropped");
  for (const auto& [sensor, name, counts] : proto::SensorsOf(summary)) {
    if (counts->used() + counts->rejected() + counts->dropped() == 0) continue;
    absl::StrAppendFormat(&text, "%-20s %9d %9d %9d\n", name, counts->used(), counts->rejected(),
                          counts->dropped());
  }
  absl::StrAppendFormat(&text, "The estimator took %.2f µs a step",
                        summary.estimator_us_per_step());
  if (summary.icp_ms_per_scan() > 0)
    absl::StrAppendFormat(&text, " and %.2f ms a scan", summary.icp_ms_per_scan());
  if (summary.resets() > 0) absl::StrAppend(&text, "; resets: ", summary.resets());
  text += ".\n";
  if (const v1::MapSummary& map = summary.map(); summary.has_map()) {
    absl::StrAppend(&text, "Map: ", proto::NameOf(map.health().state()),
                    "; keyframes: ", map.keyframes(), "; loops closed: ", map.health().loops());
    if (map.has_localized_after())
      absl::StrAppendFormat(&text, "; found after %.1f s", map.localized_after());
    text += ".\n";
  }
  return text;
}

}  // namespace surefoot::cli
