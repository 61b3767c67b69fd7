#include "client/cli/study.h"

#include "absl/strings/str_join.h"

namespace surefoot::cli {

std::vector<std::string> Variant::SensorNames() const {
  std::vector<std::string> names;
  for (const auto& [name, used] : {std::pair("imu", sensors.imu),
                                   {"legs", sensors.legs},
                                   {"lidar", sensors.lidar},
                                   {"gps", sensors.gps}}) {
    if (used) names.emplace_back(name);
  }
  return names;
}

std::string Variant::Estimator() const {
  return window == 0 ? "filter" : absl::StrCat("smoother ", window);
}

std::string Variant::Label() const {
  return absl::StrCat(absl::StrJoin(SensorNames(), "+"), lidar_mode.empty() ? "" : ", ",
                      lidar_mode);
}

replay::ReplayOptions Variant::Options(const logs::LogOptions& log) const {
  replay::ReplayOptions options = {.log = log};
  options.log.wanted = sensors;
  options.log.wanted.odometry = options.log.wanted.pose = false;
  std::vector<std::string>& settings = options.log.settings;
  settings.emplace_back("estimator.smoothed=none");
  settings.emplace_back(window == 0 ? "estimator.type=filter" : "estimator.type=smoother");
  if (window > 0) settings.push_back(absl::StrCat("estimator.window=", window));
  if (!lidar_mode.empty()) settings.push_back("lidar.mode=" + lidar_mode);
  return options;
}

std::vector<Variant> VariantsFor(const logs::SensorSet& has) {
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

}  // namespace surefoot::cli
