#pragma once

#include <filesystem>

#include "client/logs/log.h"
#include "client/logs/output_check.h"

namespace surefoot::logs {

// The files that make up the log or the trajectory at `path`, whether or not a run reads them all.
// Other files in its folder, such as the outputs of earlier runs, are not among them.
InputPaths FilesOfLog(const std::filesystem::path& path, const std::string& role = "the log");

// Those of a log that has been opened, with its configuration, its URDF and its map.
InputPaths InputsOf(const LogOptions& options, const Log& log);

}  // namespace surefoot::logs
