#include "client/logs/output_file.h"

#include <cerrno>
#include <random>

#include "core/base/status.h"

namespace surefoot::logs {

namespace fs = std::filesystem;

fs::path DraftOf(const fs::path& target) {
  return target.parent_path() /
         absl::StrCat(".surefoot-", absl::Hex(std::random_device()()), ".part");
}

absl::StatusOr<std::unique_ptr<OutputFile>> OutputFile::Create(const fs::path& path) {
  if (path.empty()) return std::unique_ptr<OutputFile>();
  std::error_code error;
  // A pipe or a device cannot be replaced, and a link is to be followed.
  const bool in_place = fs::exists(path, error) && (!fs::is_regular_file(path, error) ||
                                                    path.string().starts_with("/dev/std"));
  const fs::path target = !in_place && fs::is_symlink(path, error) && fs::exists(path, error)
                              ? fs::canonical(path, error)
                              : path;
  const fs::path draft = in_place ? path : DraftOf(target);
  std::unique_ptr<OutputFile> file(new OutputFile(target, draft));
  if (!file->stream_) {
    return base::BadInput(path.string(), ": cannot be written (",
                          std::generic_category().message(errno),
                          "). Give a file in a folder that exists.");
  }
  return file;
}

OutputFile::OutputFile(fs::path path, fs::path draft)
    : path_(std::move(path)),
      draft_(std::move(draft)),
      stream_(draft_, std::ios::binary | std::ios::app) {}

OutputFile::~OutputFile() {
  std::error_code error;
  if (draft_ != path_) fs::remove(draft_, error);
}

absl::Status OutputFile::Commit() {
  stream_.close();
  std::error_code error;
  if (stream_ && draft_ != path_) fs::rename(draft_, path_, error);
  if (!stream_ || error)
    return absl::DataLossError(path_.string() +
                               ": writing it failed. Check that the disk has room.");
  return absl::OkStatus();
}

}  // namespace surefoot::logs
