#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace surefoot::files {

// No chunk or message may be larger, compressed or not.
inline constexpr size_t kMaxBlockBytes = size_t{512} << 20;

// `format` is "bz2", "lz4" (frames) or "zstd". Calls `take` with each piece that comes out, until
// it returns false, so memory follows what is really there and not what a header claims. Returns
// whether the data ended properly.
absl::StatusOr<bool> Decompress(std::string_view format, std::string_view data,
                                const std::function<bool(std::string_view)>& take);

// Likewise into `out`, up to kMaxBlockBytes.
absl::StatusOr<bool> Decompress(std::string_view format, std::string_view data, std::string& out);

}  // namespace surefoot::files
