#pragma once

#include <algorithm>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"

namespace surefoot::proto {

inline constexpr size_t kMinTokenLength = 16;
inline constexpr size_t kMaxTokenLength = 4096;

// A token travels in a request header.
inline bool IsToken(const std::string& token) {
  return token.size() <= kMaxTokenLength && std::ranges::all_of(token, absl::ascii_isgraph);
}

// The text of a file of tokens, which is ASCII, in whichever Unicode form it was saved.
inline std::string PlainAscii(std::string text) {
  std::erase(text, '\0');
  return absl::StrReplaceAll(
      text,
      {{"\xEF\xBB\xBF", ""}, {"\xFF\xFE", ""}, {"\xFE\xFF", ""}, {"\r\n", "\n"}, {"\r", "\n"}});
}

}  // namespace surefoot::proto
