#include "client/bridge/settings.h"

#include <unistd.h>

#include "client/logs/config_file.h"
#include "client/logs/log_settings.h"
#include "client/logs/output_check.h"
#include "core/base/status.h"
#include "files/draft.h"
#include "server/convert/config.h"

namespace surefoot::bridge {

absl::StatusOr<v1::SessionConfig> ReadSettings(const Options& options,
                                               std::filesystem::path& urdf) {
  v1::SessionConfig config;
  SUREFOOT_RETURN_IF_ERROR(logs::ReadConfig(options.config, options.settings, config, &urdf));
  if (!options.save_map.empty()) config.mutable_map()->set_build(true);
  if (!config.output().has_clouds()) config.mutable_output()->set_clouds(true);
  if (!config.terrain().has_enabled()) config.mutable_terrain()->set_enabled(true);
  v1::SessionConfig trial = config;
  if (config.robot().urdf().empty()) {
    trial.mutable_lidar()->clear_link();
    trial.mutable_gps()->clear_link();
    trial.mutable_odometry()->clear_link();
    trial.mutable_pose()->clear_link();
    for (v1::LidarConfig& lidar : *trial.mutable_lidars()) lidar.clear_link();
  } else {
    SUREFOOT_RETURN_IF_ERROR(logs::RobotOf(config).status());
  }
  SUREFOOT_ASSIGN_OR_RETURN(const Config checked, convert::FromProto(trial));
  SUREFOOT_RETURN_IF_ERROR(Validate(checked));
  return config;
}

absl::Status CheckSavedMap(const Options& options, const std::filesystem::path& urdf) {
  if (options.save_map.empty()) return absl::OkStatus();
  logs::InputPaths inputs = {{logs::kConfigurationRole, options.config},
                             {"robot.urdf", urdf},
                             {"--in-map", options.in_map}};
  logs::AddInputs(options.server, inputs);
  SUREFOOT_RETURN_IF_ERROR(logs::CheckOutputs(
      inputs,
      {{.flag = "--save-map", .path = options.save_map, .is_map = true, .updates = "--in-map"}}));
  const std::filesystem::path file = files::FollowLinks(options.save_map);
  std::error_code error;
  if (std::filesystem::is_other(file, error))
    return base::BadInput("--save-map ", options.save_map,
                          ": it is written again and again, so it cannot be a pipe or a device. "
                          "Give a file.");
  if (!std::filesystem::is_directory(file.parent_path(), error) || !file.has_filename() ||
      access(file.parent_path().c_str(), W_OK) != 0)
    return base::BadInput("--save-map ", options.save_map,
                          ": its folder cannot be written. Give another.");
  files::RemoveAbandonedDrafts(file.parent_path());
  return absl::OkStatus();
}

}  // namespace surefoot::bridge
