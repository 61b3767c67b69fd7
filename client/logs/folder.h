// The log folder: a table for each sensor, and a file for each scan.
#pragma once

#include <filesystem>
#include <optional>

#include "client/logs/log.h"

namespace surefoot::logs {

bool IsLogFolder(const std::filesystem::path& path);
absl::Status OpenFolder(const LogOptions& options, LogParts& log);

// Those of its files that some run may read.
std::vector<std::filesystem::path> FilesOfFolder(const std::filesystem::path& folder);

// The entry of `folder` with this name, in any letter case.
std::optional<std::filesystem::path> FindFile(const std::filesystem::path& folder,
                                              const std::string& name);

}  // namespace surefoot::logs
