// PCL allocates whatever a file's header asks for, so the header is checked against the file first.
#pragma once

#include <cstdint>
#include <string_view>

#include "absl/status/status.h"
#include "proto/limits.h"

namespace surefoot::logs {

inline constexpr size_t kMaxCloudHeaderBytes = size_t{1} << 14;
struct CloudLimits {
  uint64_t points = proto::kMaxScanPoints;
  uint64_t bytes = uint64_t{1} << 29;
};

// `start` is the file's first kMaxCloudHeaderBytes. The default limits are a scan's.
absl::Status CheckPcdHeader(std::string_view start, uint64_t file_size,
                            const CloudLimits& limits = {});
absl::Status CheckPlyHeader(std::string_view start, uint64_t file_size,
                            const CloudLimits& limits = {});

}  // namespace surefoot::logs
