#include "server/storage/session_folder.h"

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <thread>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/stored/envelope.h"
#include "files/bytes.h"
#include "files/draft.h"
#include "files/mcap_records.h"
#include "files/recording.h"

namespace surefoot::storage {
namespace {

namespace fs = std::filesystem;

// A line of this and the version, a CRC-32 of the rest, and a surefoot.v1.Checkpoint.
constexpr std::string_view kCheckpointMagic = "surefoot checkpoint ";
constexpr size_t kCheckpointsKept = 2;

// Both kinds of file begin with the number of a segment, in this many digits.
constexpr int kDigits = 8;

constexpr std::chrono::milliseconds kHandoverWait(1500);

std::optional<uint32_t> NumberOf(const fs::path& file) {
  uint32_t number = 0;
  return absl::SimpleAtoi(file.filename().string().substr(0, kDigits), &number)
             ? std::optional(number)
             : std::nullopt;
}

// Zero if the line is not that of a checkpoint.
uint64_t VersionOf(std::string_view line) {
  uint64_t version = 0;
  return line.starts_with(kCheckpointMagic) &&
                 absl::SimpleAtoi(std::string(line.substr(kCheckpointMagic.size())), &version)
             ? version
             : 0;
}

}  // namespace

absl::Status SessionFolder::TakeLock() {
  SUREFOOT_ASSIGN_OR_RETURN(files::File file, files::File::Open(path_ / "lock", O_RDWR | O_CREAT));
  // The folder may have been archived between the two steps.
  if (file.TryLock(path_ / "lock") != files::File::Lock::kTaken)
    return absl::UnavailableError(
        "the session is running on another server. Send its id in the header surefoot-session, for "
        "the proxy to route by.");
  lock_ = std::move(file);
  std::error_code error;
  for (const fs::path& entry : files::Entries(path_)) {
    if (entry.extension() == ".wanted") fs::remove(entry, error);
  }
  return absl::OkStatus();
}

absl::Status SessionFolder::Create() {
  std::error_code error;
  fs::create_directories(path_, error);
  if (error) return absl::DataLossError("its folder: " + error.message());
  const absl::Status locked = TakeLock();
  if (absl::IsUnavailable(locked) || HoldsSession()) {
    Unlock();
    return absl::AlreadyExistsError("another server has a session of this id");
  }
  SUREFOOT_RETURN_IF_ERROR(locked);
  SUREFOOT_RETURN_IF_ERROR(files::SyncFolder(path_.parent_path()));
  return files::SyncFolder(path_.parent_path().parent_path());
}

absl::Status SessionFolder::TryLock() {
  if (!HoldsSession()) return absl::NotFoundError("");
  SUREFOOT_RETURN_IF_ERROR(CheckRelease());
  return TakeLock();
}

absl::Status SessionFolder::CheckRelease() const {
  const auto refuse = [](const fs::path& file, const absl::Status& status) {
    return absl::FailedPreconditionError(
        absl::StrCat("a newer release stored the session, so it was left as it is. ",
                     file.filename().string(), ": ", status.message()));
  };
  for (const fs::path& checkpoint : Checkpoints()) {
    std::array<char, 64> line{};
    std::ifstream(checkpoint).getline(line.data(), line.size());
    if (const uint64_t version = VersionOf(line.data()); version > stored::kCheckpointVersion)
      return refuse(checkpoint, stored::FromNewerRelease(version));
  }
  const std::vector<uint32_t> segments = Segments();
  if (segments.empty()) return absl::OkStatus();
  const absl::Status status = files::RecordingReader::Open(Segment(segments.back())).status();
  return absl::IsFailedPrecondition(status) ? refuse(Segment(segments.back()), status)
                                            : absl::OkStatus();
}

absl::Status SessionFolder::Lock(Claim claim) {
  absl::Status status = TryLock();
  if (!absl::IsUnavailable(status)) return status;
  files::File::Open(Request(claim), O_WRONLY | O_CREAT).IgnoreError();
  const auto until = std::chrono::steady_clock::now() + kHandoverWait;
  while (absl::IsUnavailable(status = TryLock()) && std::chrono::steady_clock::now() < until)
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  std::error_code error;
  fs::remove(Request(claim), error);
  return status;
}

fs::path SessionFolder::Request(Claim claim) const {
  return path_ / (claim == Claim::kTakeOver ? "now.wanted" : "if-idle.wanted");
}

std::optional<Claim> SessionFolder::Wanted() const {
  std::error_code error;
  for (const Claim claim : {Claim::kTakeOver, Claim::kIfIdle}) {
    if (fs::exists(Request(claim), error)) return claim;
  }
  return std::nullopt;
}

std::vector<uint32_t> SessionFolder::Segments() const {
  std::vector<uint32_t> numbers;
  for (const fs::path& entry : files::Entries(path_)) {
    if (const auto number = NumberOf(entry); number && entry == Segment(*number))
      numbers.push_back(*number);
  }
  return numbers;
}

fs::path SessionFolder::Segment(uint32_t number) const {
  return path_ / absl::StrFormat("%0*d.mcap", kDigits, number);
}

void SessionFolder::MarkNewest(uint32_t segment) const {
  const fs::path mark = Segment(segment).replace_extension(".newest");
  // Without it a removal goes unnoticed, which is no reason to stop recording.
  if (!files::File::Open(mark, O_WRONLY | O_CREAT).ok()) return;
  std::error_code error;
  for (const fs::path& entry : files::Entries(path_)) {
    if (entry.extension() == ".newest" && entry != mark) fs::remove(entry, error);
  }
}

uint32_t SessionFolder::NewestSegment() const {
  uint32_t newest = 0;
  for (const fs::path& entry : files::Entries(path_)) {
    if (entry.extension() == ".newest" || entry.extension() == ".mcap")
      newest = std::max(newest, NumberOf(entry).value_or(0));
  }
  return newest;
}

uint64_t SessionFolder::Writer() const {
  uint64_t writer = 0;
  return absl::SimpleAtoi(files::ReadWhole(path_ / "writer").value_or(""), &writer) ? writer : 0;
}

void SessionFolder::SetWriter(uint64_t writer) const {
  // On a full disk, an earlier mark must not stay and shut this stream out.
  std::error_code error;
  if (!files::WriteWhole(path_ / "writer", absl::StrCat(writer)).ok())
    fs::remove(path_ / "writer", error);
}

std::vector<fs::path> SessionFolder::Checkpoints() const {
  std::vector<fs::path> files = files::Entries(path_);
  std::erase_if(files, [](const fs::path& file) { return file.extension() != ".checkpoint"; });
  std::ranges::reverse(files);
  return files;
}

absl::Status SessionFolder::Write(const v1::Checkpoint& checkpoint) const {
  std::string bytes = absl::StrCat(std::string(kCheckpointMagic), stored::kCheckpointVersion, "\n");
  const size_t start = bytes.size() + sizeof(uint32_t);
  bytes.resize(start);
  if (!checkpoint.AppendToString(&bytes)) return absl::DataLossError("its state is over 2 GiB");
  const uint32_t crc = files::mcap::Crc(std::string_view(bytes).substr(start));
  std::memcpy(bytes.data() + start - sizeof crc, &crc, sizeof crc);
  SUREFOOT_RETURN_IF_ERROR(
      files::WriteWhole(path_ / absl::StrFormat("%0*d-%012d.checkpoint", kDigits,
                                                checkpoint.segment(), checkpoint.offset()),
                        bytes));
  const std::vector<fs::path> all = Checkpoints();
  std::error_code error;
  for (size_t i = kCheckpointsKept; i < all.size(); ++i) fs::remove(all[i], error);
  return absl::OkStatus();
}

absl::StatusOr<v1::Checkpoint> SessionFolder::Read(const fs::path& checkpoint) {
  SUREFOOT_ASSIGN_OR_RETURN(const std::string stored, files::ReadWhole(checkpoint));
  files::Bytes bytes(stored);
  v1::Checkpoint parsed;
  const uint64_t version = VersionOf(bytes.Take(stored.find('\n') + 1));
  if (version > stored::kCheckpointVersion) return stored::FromNewerRelease(version);
  const auto crc = bytes.Read<uint32_t>();
  if (version == 0 || !bytes.ok() || crc != files::mcap::Crc(bytes.rest()) ||
      !parsed.ParseFromArray(bytes.rest().data(), static_cast<int>(bytes.rest().size()))) {
    return absl::DataLossError("it is corrupt");
  }
  return parsed;
}

uint32_t SessionFolder::FirstNeededSegment() const {
  const std::vector<fs::path> all = Checkpoints();
  return all.size() < kCheckpointsKept ? 0 : NumberOf(all.back()).value_or(0);
}

absl::Status SessionFolder::Archive(const fs::path& destination) {
  std::error_code error;
  fs::create_directories(destination.parent_path(), error);
  if (!error) fs::rename(path_, destination, error);
  if (error)
    return absl::DataLossError(
        absl::StrCat("the session's recording cannot be moved (", error.message(),
                     "). Make room in the server's state directory, and delete it again."));
  for (const fs::path& entry : files::Entries(destination)) {
    if (entry.extension() != ".mcap" && entry.extension() != ".torn" &&
        entry.filename() != files::kRecordedMap)
      fs::remove(entry, error);
  }
  Unlock();
  return absl::OkStatus();
}

}  // namespace surefoot::storage
