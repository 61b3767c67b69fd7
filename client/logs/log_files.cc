#include "client/logs/log_files.h"

#include "client/logs/folder.h"
#include "client/logs/kitti.h"
#include "client/logs/ros/bag.h"
#include "files/file.h"
#include "files/recording.h"

namespace surefoot::logs {

namespace fs = std::filesystem;

InputPaths FilesOfLog(const fs::path& path, const std::string& role) {
  InputPaths inputs;
  const auto add = [&](const std::vector<fs::path>& paths) {
    for (const fs::path& each : paths) inputs.push_back({role, each});
  };
  add(ros::Bag::FilesAt(path));
  if (const auto drive = FindKittiDrive(path)) add(FilesOfKitti(*drive));
  add(FilesOfFolder(path));
  // A ROS 2 bag's index, and the map of a server's recording.
  for (const char* name : {"metadata.yaml", files::kRecordedMap}) {
    if (const auto file = FindFile(path, name)) add({*file});
  }
  if (const auto file = FindFile(path, "surefoot.yaml"))
    inputs.push_back({kConfigurationRole, *file});
  return inputs;
}

InputPaths InputsOf(const LogOptions& options, const Log& log) {
  InputPaths inputs = FilesOfLog(options.path);
  inputs.insert(
      inputs.end(),
      {{kConfigurationRole, log.config_file}, {"robot.urdf", log.urdf}, {"the log", log.map}});
  return inputs;
}

}  // namespace surefoot::logs
