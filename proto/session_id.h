#pragma once

#include <algorithm>
#include <random>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"

namespace surefoot::proto {

inline constexpr size_t kMaxIdLength = 64;
inline constexpr const char* kIdRule = "up to 64 letters, digits, '.', '_' and '-'";

// An id travels in a request header, names a folder, and is shown on terminals.
inline bool IsId(const std::string& id) {
  return !id.empty() && id.size() <= kMaxIdLength && std::ranges::all_of(id, [](char c) {
    return absl::ascii_isalnum(c) || c == '.' || c == '_' || c == '-';
  });
}

inline std::string RandomSessionId() {
  std::random_device random;
  return absl::StrCat("session-", absl::Hex(random() & 0xFFFF, absl::kZeroPad4),
                      absl::Hex(random(), absl::kZeroPad8));
}

}  // namespace surefoot::proto
