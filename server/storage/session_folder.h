#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <vector>

#include "files/file.h"
#include "surefoot/v1/storage.pb.h"

namespace surefoot::storage {

// What a caller may do about a session that runs on another server.
enum class Claim { kIfIdle, kTakeOver };

// One session's files. Whoever holds its lock runs the session, and the kernel frees the lock when
// that process dies, so a session never runs on two servers at once.
class SessionFolder {
 public:
  explicit SessionFolder(std::filesystem::path path) : path_(std::move(path)) {}

  // Makes and locks it. ALREADY_EXISTS if it holds a session.
  absl::Status Create();

  // FAILED_PRECONDITION if a newer release has written to it. Then nothing in it may be touched.
  absl::Status CheckRelease() const;

  // NOT_FOUND if it holds no session, UNAVAILABLE if the lock is held, or as CheckRelease.
  absl::Status TryLock();

  // Likewise, but asks the lock's holder to let go, and gives it a moment to.
  absl::Status Lock(Claim claim);
  bool locked() const { return lock_.has_value(); }
  void Unlock() { lock_.reset(); }

  // Whether another server is asking for it.
  std::optional<Claim> Wanted() const;

  bool HoldsSession() const { return !Segments().empty() || !Checkpoints().empty(); }

  // The recording's files, in order.
  std::vector<uint32_t> Segments() const;
  std::filesystem::path Segment(uint32_t number) const;

  // The last file that was begun, even if it has been removed since; 0 if there was none.
  uint32_t NewestSegment() const;
  void MarkNewest(uint32_t segment) const;

  // The mark of the last stream to take the session over, so that no server lets an earlier one
  // resume. Zero if it is not known.
  uint64_t Writer() const;
  void SetWriter(uint64_t writer) const;

  // The newest first.
  std::vector<std::filesystem::path> Checkpoints() const;

  // Keeps it and the one before.
  absl::Status Write(const v1::Checkpoint& checkpoint) const;
  static absl::StatusOr<v1::Checkpoint> Read(const std::filesystem::path& checkpoint);

  // The files before this one are not needed to recover.
  uint32_t FirstNeededSegment() const;

  // Moves the recording, and so ends the session. It must be locked.
  absl::Status Archive(const std::filesystem::path& destination);

  const std::filesystem::path& path() const { return path_; }

 private:
  absl::Status TakeLock();
  std::filesystem::path Request(Claim claim) const;

  std::filesystem::path path_;
  std::optional<files::File> lock_;
};

}  // namespace surefoot::storage
