// The log folder: a table for each sensor, and a file for each scan.
#pragma once

#include <filesystem>
#include <optional>

#include "client/logs/log.h"

namespace surefoot {

// Fills in all of `log` but its configuration, which it reads.
absl::Status OpenFolder(const LogOptions& options, Log& log);

// The entry of `folder` with this name, in any letter case.
std::optional<std::filesystem::path> FindFile(const std::filesystem::path& folder,
                                              const std::string& name);

}  // namespace surefoot
