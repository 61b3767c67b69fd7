// PCL allocates whatever a file's header asks for, so the header is checked against the file first.
#pragma once

#include <cstdint>
#include <string_view>

#include "absl/status/status.h"

namespace surefoot::logs {

inline constexpr size_t kMaxCloudHeaderBytes = size_t{1} << 14;
inline constexpr uint64_t kMaxCloudBytes = uint64_t{1} << 29;

// `start` is the file's first kMaxCloudHeaderBytes.
absl::Status CheckPcdHeader(std::string_view start, uint64_t file_size);
absl::Status CheckPlyHeader(std::string_view start, uint64_t file_size);

}  // namespace surefoot::logs
