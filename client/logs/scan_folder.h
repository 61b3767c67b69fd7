#pragma once

#include <filesystem>
#include <vector>

#include "client/logs/source.h"
#include "client/logs/table.h"

namespace surefoot::logs {

struct StampedFile {
  Stamp stamp{};
  std::string path;
};

// Gives each of a list of files once.
class FileCursor {
 public:
  explicit FileCursor(std::vector<StampedFile> files) : files_(std::move(files)) {}

  // Null after the last.
  const StampedFile* Next() { return next_ < files_.size() ? &files_[next_++] : nullptr; }
  double progress() const {
    return static_cast<double>(next_) / static_cast<double>(files_.size());
  }

 private:
  std::vector<StampedFile> files_;
  size_t next_ = 0;
};

// The clouds of a folder whose files are named by their stamps, oldest first.
absl::StatusOr<std::vector<StampedFile>> ListScans(const std::filesystem::path& folder,
                                                   std::optional<int> imu_exponent,
                                                   const Warn& warn);

// A file that cannot be read gives a warning and an empty scan, which the session counts. `lidar`
// is the name of one of `lidars`.
std::unique_ptr<Source> ScanFileSource(std::vector<StampedFile> files, Warn warn,
                                       std::string lidar = "");

}  // namespace surefoot::logs
