#pragma once

#include <filesystem>
#include <vector>

#include "client/logs/source.h"
#include "client/logs/table.h"

namespace surefoot {

struct ScanFile {
  Stamp stamp{};
  std::string path;
};

// The clouds of a folder whose files are named by their stamps, oldest first.
absl::StatusOr<std::vector<ScanFile>> ListScans(const std::filesystem::path& folder);

// A file that cannot be read gives a warning and an empty scan, which the session counts.
std::unique_ptr<Source> ScanFileSource(std::vector<ScanFile> files, Warn warn);

}  // namespace surefoot
