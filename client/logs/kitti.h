// KITTI's raw recordings.
#pragma once

#include <filesystem>
#include <optional>

#include "client/logs/log.h"

namespace surefoot::logs {

// `path` if it is a drive's folder, or else the only drive that lies one or two folders below it.
std::optional<std::filesystem::path> FindKittiDrive(const std::filesystem::path& path);

absl::Status OpenKitti(const std::filesystem::path& drive, const LogOptions& options,
                       LogParts& log);

// Those of a drive's files that some run may read.
std::vector<std::filesystem::path> FilesOfKitti(const std::filesystem::path& drive);

// The navigation system's own poses, east-north-up from the first.
absl::StatusOr<std::unique_ptr<PoseSource>> OpenKittiPoses(const std::filesystem::path& drive);

}  // namespace surefoot::logs
