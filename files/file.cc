#include "files/file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <cstdlib>

#include "core/base/status.h"

namespace surefoot::files {
namespace {

absl::Status LastError(const std::string& name) {
  return absl::DataLossError(absl::StrCat(name, ": ", std::generic_category().message(errno)));
}

}  // namespace

absl::StatusOr<File> File::Open(const std::filesystem::path& path, int flags) {
  std::string name = path.filename();
  const int descriptor = open(path.c_str(), flags | O_CLOEXEC, 0600);
  if (descriptor < 0) return LastError(name);
  return File(descriptor, std::move(name));
}

absl::StatusOr<File> File::Temporary() {
  const std::string name = "a temporary file (give $TMPDIR a folder with room)";
  std::error_code error;
  std::string path = std::filesystem::temp_directory_path(error) / "surefoot-XXXXXX";
  const int descriptor = mkostemp(path.data(), O_CLOEXEC);
  if (descriptor < 0) return LastError(name);
  unlink(path.c_str());
  return File(descriptor, name);
}

File::File(File&& other) noexcept
    : descriptor_(std::exchange(other.descriptor_, -1)), name_(std::move(other.name_)) {}

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(name_, other.name_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

uint64_t File::Size() const {
  struct stat status = {};
  return fstat(descriptor_, &status) == 0 ? status.st_size : 0;
}

std::string File::Read(uint64_t position, uint64_t size) const {
  const uint64_t end = Size();
  std::string bytes(std::min(size, end - std::min(position, end)), '\0');
  size_t done = 0;
  for (ssize_t count = 1; done < bytes.size() && count > 0; done += std::max<ssize_t>(count, 0)) {
    count = pread(descriptor_, bytes.data() + done, bytes.size() - done,
                  static_cast<off_t>(position + done));
  }
  bytes.resize(done);
  return bytes;
}

absl::Status File::Write(uint64_t position, std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t count =
        pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(position));
    if (count < 0) return LastError(name_);
    bytes.remove_prefix(count);
    position += count;
  }
  return absl::OkStatus();
}

absl::Status File::Truncate(uint64_t size) const {
  return ftruncate(descriptor_, static_cast<off_t>(size)) == 0 ? absl::OkStatus()
                                                               : LastError(name_);
}

absl::Status File::Sync() const {
  return fdatasync(descriptor_) == 0 ? absl::OkStatus() : LastError(name_);
}

File::Lock File::TryLock(const std::filesystem::path& path) const {
  if (flock(descriptor_, LOCK_EX | LOCK_NB) != 0)
    return errno == EWOULDBLOCK ? Lock::kBusy : Lock::kUnsupported;
  struct stat opened = {};
  struct stat named = {};
  const bool is_there = fstat(descriptor_, &opened) == 0 && stat(path.c_str(), &named) == 0 &&
                        opened.st_ino == named.st_ino;
  return is_there ? Lock::kTaken : Lock::kBusy;
}

absl::StatusOr<std::string> ReadWhole(const std::filesystem::path& path) {
  SUREFOOT_ASSIGN_OR_RETURN(const File file, File::Open(path, O_RDONLY));
  // Not by its size, because it may be a pipe.
  std::string bytes;
  bytes.reserve(file.Size());
  std::array<char, size_t{1} << 16> piece;
  ssize_t count = 0;
  while ((count = read(file.descriptor(), piece.data(), piece.size())) > 0 &&
         bytes.size() < INT_MAX)
    bytes.append(piece.data(), count);
  if (count > 0) errno = EFBIG;
  if (count != 0) return LastError(path.filename());
  return bytes;
}

std::vector<std::filesystem::path> Entries(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> entries;
  std::error_code error;
  for (std::filesystem::directory_iterator each(folder, error); !error && each != end(each);
       each.increment(error))
    entries.push_back(each->path());
  std::ranges::sort(entries);
  return entries;
}

std::filesystem::path FollowLinks(const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  std::error_code error;
  fs::path target = fs::absolute(path, error);
  // weakly_canonical stops at a link whose target is missing.
  constexpr int kMostLinks = 40;
  for (int i = 0; i < kMostLinks && fs::is_symlink(target, error); ++i)
    target = target.parent_path() / fs::read_symlink(target, error);
  const fs::path canonical = fs::weakly_canonical(target, error);
  return error ? target : canonical;
}

absl::Status SyncFolder(const std::filesystem::path& folder) {
  SUREFOOT_ASSIGN_OR_RETURN(const File file, File::Open(folder, O_RDONLY | O_DIRECTORY));
  return fsync(file.descriptor()) == 0 ? absl::OkStatus() : LastError(folder.filename());
}

}  // namespace surefoot::files
