#include "client/logs/log.h"

#include "client/logs/config_file.h"
#include "client/logs/folder.h"
#include "client/logs/kitti.h"
#include "client/logs/recording_log.h"
#include "client/logs/ros/bag_log.h"

namespace surefoot::logs {
namespace {

// Empty if there is none.
std::filesystem::path ConfigFileOf(const LogOptions& options, const std::filesystem::path& folder) {
  if (!options.config_file.empty()) return options.config_file;
  return FindFile(folder, "surefoot.yaml").value_or("");
}

absl::Status ReadConfig(const LogOptions& options, const std::filesystem::path& file,
                        v1::SessionConfig& config, std::filesystem::path* urdf) {
  if (!file.empty()) SUREFOOT_RETURN_IF_ERROR(options.Tolerate(ReadConfigFile(file, config, urdf)));
  for (const std::string& setting : options.settings)
    SUREFOOT_RETURN_IF_ERROR(ApplySetting(setting, config, urdf));
  return absl::OkStatus();
}

absl::Status OpenParts(const LogOptions& options, LogParts& parts) {
  if (IsLogFolder(options.path)) return OpenFolder(options, parts);
  if (const auto drive = FindKittiDrive(options.path)) return OpenKitti(*drive, options, parts);
  if (ros::Bag::FilesAt(options.path).empty()) {
    return base::BadInput(
        options.path.string(),
        ": it holds no recording. Give a folder with imu.csv, joints.csv, feet.csv, "
        "gps.csv or scans/, one KITTI drive, or a ROS bag.");
  }
  SUREFOOT_ASSIGN_OR_RETURN(const auto bag, ros::Bag::Open(options.path, options.warn));
  return ros::OpenBag(bag, options, parts);
}

}  // namespace

absl::StatusOr<Log> OpenLog(const LogOptions& options) {
  std::error_code error;
  if (!std::filesystem::exists(options.path, error)) {
    return base::BadInput(
        options.path.string(),
        ": there is no such file or folder. Give a log folder, a KITTI drive or a ROS bag.");
  }
  SUREFOOT_ASSIGN_OR_RETURN(std::optional<Recording> recording, Recording::Find(options.path));
  std::filesystem::path urdf;
  if (recording) {
    if (!options.config_file.empty()) recording->config.Clear();
    // It holds its own settings, which a file that merely lies beside it must not change.
    const std::filesystem::path config_file = ConfigFileOf(options, options.path);
    SUREFOOT_RETURN_IF_ERROR(ReadConfig(options, config_file, recording->config, &urdf));
    SUREFOOT_ASSIGN_OR_RETURN(Log log, recording->Open(options));
    log.urdf = std::move(urdf);
    log.config_file = config_file;
    return log;
  }
  LogParts parts;
  const std::filesystem::path folder =
      std::filesystem::is_directory(options.path, error)
          ? options.path
          : std::filesystem::absolute(options.path, error).parent_path();
  const std::filesystem::path config_file = ConfigFileOf(options, folder);
  SUREFOOT_RETURN_IF_ERROR(ReadConfig(options, config_file, parts.config, &urdf));
  SUREFOOT_RETURN_IF_ERROR(OpenParts(options, parts));
  if (parts.lanes.empty()) {
    SUREFOOT_RETURN_IF_ERROR(options.Tolerate(
        base::BadInput(options.path.string(),
                       ": it holds no sensor to use. 'surefoot inspect' shows what is in it.")));
  }
  Log log = {.config = std::move(parts.config),
             .truth = std::move(parts.truth),
             .contents = std::move(parts.contents),
             .urdf = std::move(urdf),
             .config_file = config_file};
  std::vector<TimedSource> sources;
  for (LogParts::Lane& lane : parts.lanes) {
    log.sensors[lane.sensor] = true;
    // An offset that is out of range is refused by the session.
    const double offset = TimeOffsetOf(log.config, lane.sensor);
    sources.push_back(
        {std::move(lane.source), FromSeconds(std::abs(offset) < Seconds(kMaxStamp) ? offset : 0)});
  }
  log.measurements = Merge(std::move(sources));
  return log;
}

}  // namespace surefoot::logs
