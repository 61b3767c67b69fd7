#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>

#include "absl/status/statusor.h"

namespace surefoot::testing {

namespace fs = std::filesystem;

// For set-up that must not fail. The exception fails the test.
inline void Must(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}
template <typename T>
T Must(absl::StatusOr<T> result) {
  Must(result.status());
  return *std::move(result);
}

// A new path in a folder that is removed when the program ends.
fs::path Scratch(const std::string& name);

std::string ReadFile(const fs::path& path);
fs::path WriteFile(const fs::path& path, const std::string& content);

// Other people's recordings, which are not part of the project: under $SUREFOOT_RECORDINGS, or else
// in `shared` beside the checkout.
fs::path Recordings();

#define SKIP_WITHOUT_RECORDINGS() \
  if (!fs::exists(Recordings() / "data")) GTEST_SKIP() << "no recordings in " << Recordings()

}  // namespace surefoot::testing
