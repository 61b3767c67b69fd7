#include "files/draft.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>
#include <random>
#include <utility>

#include "core/base/status.h"

namespace surefoot::files {
namespace {

namespace fs = std::filesystem;

constexpr const char* kDraftExtension = ".part";

absl::Status ErrorAbout(const fs::path& target, const std::error_code& error) {
  return absl::DataLossError(absl::StrCat(target.filename().string(), ": ", error.message()));
}

}  // namespace

absl::StatusOr<Draft> Draft::OfFile(const fs::path& target, fs::perms permissions) {
  return Create(target, /*is_folder=*/false, permissions);
}

absl::StatusOr<Draft> Draft::OfFolder(const fs::path& target) {
  return Create(target, /*is_folder=*/true, fs::perms::all);
}

absl::StatusOr<Draft> Draft::Create(const fs::path& target, bool is_folder, fs::perms permissions) {
  const fs::path folder = target.has_parent_path() ? target.parent_path() : ".";
  RemoveAbandonedDrafts(folder);
  const auto mode = static_cast<mode_t>(permissions);
  // Until a new draft is locked, another process may take it for abandoned. Then it is made again.
  while (true) {
    const fs::path path =
        folder / absl::StrCat(kDraftPrefix, absl::Hex(std::random_device()()), kDraftExtension);
    if (is_folder && mkdir(path.c_str(), mode) != 0)
      return ErrorAbout(target, {errno, std::generic_category()});
    const int flags = is_folder ? O_RDONLY : O_WRONLY | O_CREAT | O_EXCL;
    const int descriptor = open(path.c_str(), flags | O_CLOEXEC, mode);
    if (descriptor < 0 && is_folder && errno == ENOENT) continue;
    if (descriptor < 0) return ErrorAbout(target, {errno, std::generic_category()});
    File file(descriptor, target.filename());
    // A file system without locks still takes drafts, which are then never removed by others.
    if (file.TryLock(path) != File::Lock::kBusy) return Draft(std::move(file), path, target);
  }
}

Draft::Draft(File file, fs::path path, fs::path target)
    : file_(std::move(file)), path_(std::move(path)), target_(std::move(target)) {}

Draft::Draft(Draft&& other) noexcept
    : file_(std::move(other.file_)),
      path_(std::exchange(other.path_, {})),
      target_(std::move(other.target_)) {}

Draft& Draft::operator=(Draft&& other) noexcept {
  std::swap(file_, other.file_);
  std::swap(path_, other.path_);
  std::swap(target_, other.target_);
  return *this;
}

Draft::~Draft() {
  std::error_code ignored;
  if (!path_.empty()) fs::remove_all(path_, ignored);
}

absl::Status Draft::Commit() {
  std::error_code error;
  fs::rename(path_, target_, error);
  if (error) return ErrorAbout(target_, error);
  path_.clear();
  return absl::OkStatus();
}

void RemoveAbandonedDrafts(const fs::path& folder, std::string_view prefix) {
  for (const fs::path& path : Entries(folder)) {
    if (path.extension() != kDraftExtension || !path.filename().string().starts_with(prefix))
      continue;
    std::error_code ignored;
    // NFS locks only a file that is open for writing.
    const int access = fs::is_directory(path, ignored) ? O_RDONLY : O_WRONLY;
    const absl::StatusOr<File> file = File::Open(path, access | O_NOFOLLOW | O_NONBLOCK);
    if (file.ok() && file->TryLock(path) == File::Lock::kTaken) fs::remove_all(path, ignored);
  }
}

absl::Status WriteWhole(const fs::path& path, std::string_view bytes) {
  SUREFOOT_ASSIGN_OR_RETURN(Draft draft,
                            Draft::OfFile(path, fs::perms::owner_read | fs::perms::owner_write));
  const fs::path folder = draft.path().parent_path();
  SUREFOOT_RETURN_IF_ERROR(draft.file().Write(0, bytes));
  SUREFOOT_RETURN_IF_ERROR(draft.file().Sync());
  SUREFOOT_RETURN_IF_ERROR(draft.Commit());
  return SyncFolder(folder);
}

}  // namespace surefoot::files
