#include <iostream>
#include <nlohmann/json.hpp>
#include <set>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/common.h"
#include "client/cli/results.h"
#include "client/cli/terminal.h"

namespace surefoot::cli {
namespace {

struct Variant {
  SensorSet sensors;
  std::string lidar_mode;  // Empty without a LiDAR.
  int window = 0;          // Zero for the filter.
};

// The paper's study, as far as the log has the sensors for it.
std::vector<Variant> VariantsFor(const SensorSet& has) {
  std::vector<Variant> variants;
  const auto add_estimators = [&](bool lidar, bool gps, const char* mode) {
    for (const int window : {0, 1, 5, 10, 15})
      variants.push_back({{has.imu, has.legs, lidar, gps}, mode, window});
  };
  if (has.legs || (!has.lidar && !has.gps)) add_estimators(false, false, "");
  if (has.gps && !has.lidar) add_estimators(false, true, "");
  if (!has.lidar) return variants;
  for (const char* mode : {"independent", "aided"}) {
    if (!has.imu) break;
    add_estimators(true, false, mode);
    if (has.gps) add_estimators(true, true, mode);
  }
  variants.push_back({{false, false, true, false}, "independent"});
  if (has.imu && has.legs) variants.push_back({{true, false, true, false}, "aided"});
  return variants;
}

std::vector<std::string> Names(const SensorSet& sensors) {
  std::vector<std::string> names;
  for (const auto& [name, used] : {std::pair("imu", sensors.imu),
                                   {"legs", sensors.legs},
                                   {"lidar", sensors.lidar},
                                   {"gps", sensors.gps}}) {
    if (used) names.emplace_back(name);
  }
  return names;
}

std::string Figure(std::optional<double> value, int decimals) {
  return value ? absl::StrFormat("%.*f", decimals, *value) : "-";
}

constexpr char kRow[] = "%-19s %-12s %-12s %8s %8s %11s %8s %8s\n";  // NOLINT(*-avoid-c-arrays)

std::string Row(const Variant& variant, const ReplayResult& result) {
  const std::optional<Scores>& s = result.scores;
  constexpr std::optional<double> kNone;
  return absl::StrFormat(
      kRow, absl::StrJoin(Names(variant.sensors), "+"), variant.lidar_mode,
      variant.window == 0 ? "filter" : absl::StrCat("smoother ", variant.window),
      Figure(s ? s->ate_m.rmse : kNone, 3), Figure(s && s->rpe_m ? s->rpe_m->rmse : kNone, 3),
      Figure(s ? s->height_drift_m : kNone, 3), Figure(result.summary.estimator_us_per_step(), 1),
      Figure(variant.sensors.lidar ? result.summary.icp_ms_per_scan() : kNone, 2));
}

Json Entry(const Variant& variant, const ReplayResult& result) {
  Json json = {{"uses", Names(variant.sensors)},
               {"lidar_mode", variant.lidar_mode.empty() ? Json() : Json(variant.lidar_mode)},
               {"estimator", variant.window == 0 ? "filter" : "smoother"},
               {"window", variant.window == 0 ? Json() : Json(variant.window)}};
  json.update(ToJson(result));
  return json;
}

ReplayOptions OptionsFor(const Variant& variant, const LogOptions& log) {
  ReplayOptions options = {.log = log};
  options.log.wanted = variant.sensors;
  std::vector<std::string>& settings = options.log.settings;
  settings.emplace_back("estimator.smoothed=none");
  settings.emplace_back(variant.window == 0 ? "estimator.type=filter" : "estimator.type=smoother");
  if (variant.window > 0) settings.push_back(absl::StrCat("estimator.window=", variant.window));
  if (!variant.lidar_mode.empty()) settings.push_back("lidar.mode=" + variant.lidar_mode);
  return options;
}

}  // namespace

absl::Status RunCompare(const CompareArguments& arguments) {
  CatchInterrupts();
  LogOptions log = ToLogOptions(arguments.log);
  std::set<std::string> shown;
  log.warn = [&](const std::string& warning) {
    if (shown.insert(warning).second) ShowWarning(warning);
  };
  SUREFOOT_ASSIGN_OR_RETURN(const Log opened, OpenLog(log));
  if (opened.truth == nullptr)
    log.warn("the log has no ground truth, so only the times can be compared.");
  SUREFOOT_ASSIGN_OR_RETURN(const Connection connection, Connection::Open(arguments.server));

  const std::vector<Variant> variants = VariantsFor(opened.sensors);
  Json runs = Json::array();
  if (!arguments.json) {
    std::cout << absl::StrFormat(kRow, "sensors", "LiDAR mode", "estimator", "ATE (m)", "RPE (m)",
                                 "height (m)", "us/step", "ms/scan");
  }
  for (const Variant& variant : variants) {
    std::optional<ProgressBar> bar(absl::StrCat("run ", runs.size() + 1, " of ", variants.size()));
    ReplayOptions options = OptionsFor(variant, log);
    options.progress = [&](double share) { return bar->Show(share); };
    SUREFOOT_ASSIGN_OR_RETURN(const ReplayResult result,
                              Replay(connection.client, std::move(options)));
    bar.reset();
    runs.push_back(Entry(variant, result));
    if (!arguments.json) std::cout << Row(variant, result) << std::flush;
  }
  if (arguments.json) std::cout << Dump({{"runs", runs}});
  return absl::OkStatus();
}

}  // namespace surefoot::cli
