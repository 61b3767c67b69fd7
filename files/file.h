#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace surefoot::files {

// An open file. Its errors name it without its folder, so that a server may pass them on.
class File {
 public:
  // `flags` are those of open(2). A new file is for its owner alone.
  static absl::StatusOr<File> Open(const std::filesystem::path& path, int flags);

  // One in $TMPDIR that has no name, and goes when it is closed.
  static absl::StatusOr<File> Temporary();

  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  ~File();

  uint64_t Size() const;

  // As much of the range as there is.
  std::string Read(uint64_t position, uint64_t size) const;
  absl::Status Write(uint64_t position, std::string_view bytes) const;
  absl::Status Truncate(uint64_t size) const;

  // Returns once what was written would outlast a power cut.
  absl::Status Sync() const;

  int descriptor() const { return descriptor_; }

 private:
  File(int descriptor, std::string name) : descriptor_(descriptor), name_(std::move(name)) {}

  int descriptor_;
  std::string name_;
};

absl::StatusOr<std::string> ReadWhole(const std::filesystem::path& path);

// The file appears whole or not at all, even across a power cut. One writer at a time.
absl::Status WriteWhole(const std::filesystem::path& path, std::string_view bytes);

// Makes the names in a folder outlast a power cut.
absl::Status SyncFolder(const std::filesystem::path& folder);

}  // namespace surefoot::files
