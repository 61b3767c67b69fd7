#include "client/cli/study.h"

#include <nlohmann/json.hpp>

#include "absl/strings/str_join.h"
#include "client/cli/results.h"
#include "client/logs/config_file.h"

namespace surefoot::cli {
namespace {

constexpr size_t kMostVariants = 10'000;

// `lidar_mode` is empty without a LiDAR, and `window` is zero for the filter.
Variant VariantOf(logs::SensorSet sensors, const std::string& lidar_mode, int window) {
  std::vector<std::string> names;
  for (const auto& [name, used] : {std::pair("imu", sensors.imu),
                                   {"legs", sensors.legs},
                                   {"lidar", sensors.lidar},
                                   {"gps", sensors.gps}}) {
    if (used) names.emplace_back(name);
  }
  sensors.odometry = sensors.pose = false;
  const char* type = window == 0 ? "filter" : "smoother";
  Variant variant = {.cells = {absl::StrJoin(names, "+"), lidar_mode,
                               window == 0 ? type : absl::StrCat(type, " ", window)},
                     .json = Json({{"uses", names},
                                   {"lidar_mode", lidar_mode.empty() ? Json() : Json(lidar_mode)},
                                   {"estimator", type},
                                   {"window", window == 0 ? Json() : Json(window)}})
                                 .dump(),
                     .sensors = sensors,
                     .settings = {"estimator.smoothed=none", absl::StrCat("estimator.type=", type)},
                     .minor = window > 0};
  variant.label = absl::StrCat(variant.cells[0], lidar_mode.empty() ? "" : ", ", lidar_mode, ", ",
                               variant.cells[2]);
  if (window > 0) variant.settings.push_back(absl::StrCat("estimator.window=", window));
  if (!lidar_mode.empty()) variant.settings.push_back("lidar.mode=" + lidar_mode);
  return variant;
}

// At the commas that are in no brackets, so that a value may be a list.
std::vector<std::string> ValuesOf(const std::string& text) {
  std::vector<std::string> values(1);
  int depth = 0;
  for (const char c : text) {
    depth += c == '[' || c == '{' ? 1 : c == ']' || c == '}' ? -1 : 0;
    if (c == ',' && depth == 0) {
      values.emplace_back();
    } else {
      values.back() += c;
    }
  }
  return values;
}

}  // namespace

replay::ReplayOptions Variant::Options(const logs::LogOptions& log) const {
  replay::ReplayOptions options = {.log = log};
  options.log.wanted = sensors.value_or(log.wanted);
  options.log.settings.insert(options.log.settings.end(), settings.begin(), settings.end());
  return options;
}

Study StudyOfSensors(const logs::SensorSet& has) {
  Study study = {.heads = {"sensors", "LiDAR mode", "estimator"}};
  const auto add_estimators = [&](bool lidar, bool gps, const char* mode) {
    for (const int window : {0, 1, 5, 10, 15})
      study.variants.push_back(VariantOf({has.imu, has.legs, lidar, gps}, mode, window));
  };
  if (has.legs || (!has.lidar && !has.gps)) add_estimators(false, false, "");
  if (has.gps && !has.lidar) add_estimators(false, true, "");
  if (!has.lidar) return study;
  for (const char* mode : {"independent", "aided"}) {
    if (!has.imu) break;
    add_estimators(true, false, mode);
    if (has.gps) add_estimators(true, true, mode);
  }
  study.variants.push_back(VariantOf({false, false, true, false}, "independent", 0));
  if (has.imu && has.legs)
    study.variants.push_back(VariantOf({true, false, true, false}, "aided", 0));
  return study;
}

absl::StatusOr<Study> StudyOfSettings(const std::vector<std::string>& varied) {
  Study study = {.variants = {{}}};
  for (const std::string& each : varied) {
    const size_t equals = each.find('=');
    const std::string key = each.substr(0, equals);
    const std::vector<std::string> values =
        ValuesOf(equals == std::string::npos ? "" : each.substr(equals + 1));
    if (std::ranges::count(values, "") > 0)
      return base::BadInput("--vary ", each, ": a value is missing. Give KEY=A,B,C.");
    if (std::ranges::count(study.heads, key) > 0)
      return base::BadInput("--vary ", key, ": it is given twice. List all its values once.");
    if (study.variants.size() * values.size() > kMostVariants)
      return base::BadInput("--vary: that makes over ", kMostVariants,
                            " combinations. Give fewer values.");
    for (const std::string& value : values) {
      v1::SessionConfig trial;
      if (const absl::Status status = logs::ApplySetting(absl::StrCat(key, "=", value), trial);
          !status.ok())
        return base::BadInput("--vary: ", status.message());
    }
    study.heads.push_back(key);
    for (const Variant& before : std::exchange(study.variants, {})) {
      for (const std::string& value : values) {
        Variant& variant = study.variants.emplace_back(before);
        variant.cells.push_back(value);
        variant.settings.push_back(absl::StrCat(key, "=", value));
      }
    }
  }
  for (Variant& variant : study.variants) {
    variant.label = absl::StrJoin(variant.settings, " ");
    Json values = Json::object();
    for (size_t i = 0; i < study.heads.size(); ++i) values[study.heads[i]] = variant.cells[i];
    variant.json = Dump({{"vary", values}});
  }
  return study;
}

}  // namespace surefoot::cli
