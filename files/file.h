#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"

namespace surefoot::files {

// An open file. Its errors name it without its folder, so that a server may pass them on.
class File {
 public:
  // `flags` are those of open(2). A new file is for its owner alone.
  static absl::StatusOr<File> Open(const std::filesystem::path& path, int flags);

  // One in $TMPDIR that has no name, and goes when it is closed.
  static absl::StatusOr<File> Temporary();

  // Takes over an open descriptor. Errors give `name`.
  File(int descriptor, std::string name) : descriptor_(descriptor), name_(std::move(name)) {}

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

  // Takes its lock without waiting, and keeps that until it is closed. It is also busy if `path`,
  // by which it was opened, has since been moved or removed.
  enum class Lock : uint8_t { kTaken, kBusy, kUnsupported };
  Lock TryLock(const std::filesystem::path& path) const;

  int descriptor() const { return descriptor_; }

 private:
  int descriptor_;
  std::string name_;
};

absl::StatusOr<std::string> ReadWhole(const std::filesystem::path& path);

// The entries of a folder, in order of name, or none if it cannot be read.
std::vector<std::filesystem::path> Entries(const std::filesystem::path& folder);

// The absolute path that writing to this one would write to, whether or not that exists yet.
std::filesystem::path FollowLinks(const std::filesystem::path& path);

// Makes the names in a folder outlast a power cut.
absl::Status SyncFolder(const std::filesystem::path& folder);

}  // namespace surefoot::files
