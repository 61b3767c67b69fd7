#pragma once

#include <filesystem>
#include <string>

#include "absl/status/statusor.h"

namespace surefoot::logs {

// The bytes of a map's file, once they have been checked. Errors name the file.
absl::StatusOr<std::string> ReadMapFile(const std::filesystem::path& path);

// Whether a regular file begins as a map does, be it sound or not.
bool IsMapFile(const std::filesystem::path& path);

// To be called before the map `bytes` is written to `path`. If that holds a map with keyframes that
// the new one lacks, it is copied beside itself: site.sfmap to site.1.sfmap, or the next free
// number. Returns a sentence that says so, or an empty one if there was nothing to keep.
absl::StatusOr<std::string> KeepReplacedMap(const std::filesystem::path& path,
                                            const std::string& bytes);

}  // namespace surefoot::logs
