#include "client/logs/output_file.h"

#include <cerrno>

#include "core/base/status.h"

namespace surefoot::logs {

namespace fs = std::filesystem;

absl::StatusOr<std::unique_ptr<OutputFile>> OutputFile::Create(const fs::path& path) {
  if (path.empty()) return std::unique_ptr<OutputFile>();
  const auto refuse = [&](const std::string& cause) {
    return base::BadInput(path.string(), ": cannot be written (", cause,
                          "). Give a file in a folder that exists.");
  };
  std::error_code error;
  // A pipe or a device cannot be replaced.
  const bool in_place = fs::exists(path, error) && (!fs::is_regular_file(path, error) ||
                                                    path.string().starts_with("/dev/std"));
  std::optional<files::Draft> draft;
  if (!in_place) {
    constexpr auto kReadAndWriteForAll = static_cast<fs::perms>(0666);
    absl::StatusOr<files::Draft> made =
        files::Draft::OfFile(files::FollowLinks(path), kReadAndWriteForAll);
    if (!made.ok()) return refuse(std::string(made.status().message()));
    draft = *std::move(made);
  }
  std::unique_ptr<OutputFile> file(new OutputFile(path, std::move(draft)));
  if (!file->stream_) return refuse(std::generic_category().message(errno));
  return file;
}

OutputFile::OutputFile(fs::path path, std::optional<files::Draft> draft)
    : path_(std::move(path)),
      draft_(std::move(draft)),
      stream_(this->draft(), std::ios::binary | std::ios::app) {}

absl::Status OutputFile::Commit() {
  stream_.close();
  bool written = stream_.good();
  if (written && draft_) {
    // A power cut must not take both the file that is replaced and the new one.
    std::error_code error;
    if (fs::exists(path_, error)) written = draft_->file().Sync().ok();
    written = written && draft_->Commit().ok();
  }
  if (written) return absl::OkStatus();
  return absl::DataLossError(path_.string() + ": writing it failed. Check that the disk has room.");
}

}  // namespace surefoot::logs
