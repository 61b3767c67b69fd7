#pragma once

#include <filesystem>
#include <fstream>
#include <memory>
#include <optional>
#include <string_view>

#include "absl/status/statusor.h"
#include "files/draft.h"

namespace surefoot::logs {

// A file that appears whole, at Commit, or not at all.
class OutputFile {
 public:
  // Null for an empty path.
  static absl::StatusOr<std::unique_ptr<OutputFile>> Create(const std::filesystem::path& path);

  // A failure shows at Commit.
  void Write(std::string_view text) { stream_.write(text.data(), std::ssize(text)); }

  // Where it is being written, for a library that wants a path.
  const std::filesystem::path& draft() const { return draft_ ? draft_->path() : path_; }
  const std::filesystem::path& path() const { return path_; }

  absl::Status Commit();

 private:
  OutputFile(std::filesystem::path path, std::optional<files::Draft> draft);

  std::filesystem::path path_;
  std::optional<files::Draft> draft_;  // Nothing for a pipe or a device.
  std::ofstream stream_;
};

}  // namespace surefoot::logs
