#pragma once

#include <filesystem>
#include <string>

#include "absl/status/statusor.h"

namespace surefoot::logs {

// The bytes of a map's file, once they have been checked. Errors name the file.
absl::StatusOr<std::string> ReadMapFile(const std::filesystem::path& path);

}  // namespace surefoot::logs
