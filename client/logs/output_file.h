#pragma once

#include <filesystem>
#include <fstream>
#include <memory>
#include <string_view>

#include "absl/status/statusor.h"

namespace surefoot::logs {

// A new hidden name beside `target`, from which a rename is atomic.
std::filesystem::path DraftOf(const std::filesystem::path& target);

// A file that appears whole, at Commit, or not at all.
class OutputFile {
 public:
  // Null for an empty path.
  static absl::StatusOr<std::unique_ptr<OutputFile>> Create(const std::filesystem::path& path);
  ~OutputFile();

  // A failure shows at Commit.
  void Write(std::string_view text) { stream_.write(text.data(), std::ssize(text)); }

  // Where it is being written, for a library that wants a path.
  const std::filesystem::path& draft() const { return draft_; }

  absl::Status Commit();

 private:
  OutputFile(std::filesystem::path path, std::filesystem::path draft);

  std::filesystem::path path_;
  std::filesystem::path draft_;
  std::ofstream stream_;
};

}  // namespace surefoot::logs
