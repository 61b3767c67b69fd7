#include "server/storage/store.h"

#include <unistd.h>

#include <algorithm>

#include "absl/time/clock.h"
#include "core/base/status.h"

namespace surefoot {
namespace {

namespace fs = std::filesystem;

// An id may be "..".
constexpr std::string_view kDot = "%2E";

std::string ToName(const std::string& id) {
  return id.starts_with('.') ? std::string(kDot) + id.substr(1) : id;
}
std::string FromName(const std::string& name) {
  return name.starts_with(kDot) ? "." + name.substr(kDot.size()) : name;
}

struct Stored {
  fs::path path;
  uint64_t bytes = 0;
  fs::file_time_type written = fs::file_time_type::min();
};

// Of a file, or of the files in a folder.
Stored Measure(const fs::path& path) {
  std::error_code error;
  Stored stored = {path};
  for (const fs::path& file : fs::is_directory(path, error) ? Entries(path) : std::vector{path}) {
    const uint64_t size = fs::file_size(file, error);
    if (!error) stored.bytes += size;
    stored.written = std::max(stored.written, fs::last_write_time(file, error));
  }
  return stored;
}

std::vector<fs::path> OfAllOwners(const fs::path& path) {
  std::vector<fs::path> folders;
  for (const fs::path& owner : Entries(path))
    std::ranges::copy(Entries(owner), std::back_inserter(folders));
  return folders;
}

}  // namespace

absl::StatusOr<Store> Store::Open(const fs::path& path, const Retention& retention) {
  std::error_code error;
  fs::create_directories(path / "sessions", error);
  if (!error && access((path / "sessions").c_str(), W_OK) != 0)
    error.assign(errno, std::generic_category());
  if (error)
    return BadInput("--state-dir ", path.string(), ": ", error.message(),
                    ". Give a folder that can be written.");
  return Store(path, retention);
}

SessionFolder Store::Folder(const SessionKey& key) const {
  return SessionFolder(path_ / "sessions" / ToName(key.owner) / ToName(key.id));
}

std::vector<std::string> Store::Ids(const std::string& owner) const {
  std::vector<std::string> ids;
  for (const fs::path& folder : Entries(path_ / "sessions" / ToName(owner))) {
    if (SessionFolder(folder).HoldsSession()) ids.push_back(FromName(folder.filename()));
  }
  return ids;
}

absl::Status Store::Archive(const SessionKey& key, SessionFolder& folder) const {
  const std::string now = absl::FormatTime("-%Y%m%dT%H%M%E6SZ", absl::Now(), absl::UTCTimeZone());
  return folder.Archive(path_ / "recordings" / ToName(key.owner) / (ToName(key.id) + now));
}

uint64_t Store::Sweep(const EventLog& log) const {
  const auto now = fs::file_time_type::clock::now();
  const auto expired = [&](const Stored& stored) {
    return stored.bytes > 0 && std::chrono::duration<double>(now - stored.written) >
                                   std::chrono::days(1) * retention_.days;
  };
  uint64_t total = 0;
  const auto remove = [&](const Stored& stored) {
    std::error_code error;
    fs::remove_all(stored.path, error);
    if (error)
      return log.Warn("retention_failed", {{"path", stored.path}, {"message", error.message()}});
    total -= stored.bytes;
    log.Info("retention_removed", {{"path", stored.path}});
  };

  std::vector<Stored> spare;
  for (const fs::path& path : OfAllOwners(path_ / "recordings"))
    total += spare.emplace_back(Measure(path)).bytes;
  for (const fs::path& path : OfAllOwners(path_ / "sessions")) {
    SessionFolder folder(path);
    const Stored whole = Measure(path);
    total += whole.bytes;
    if (!folder.CheckRelease().ok()) continue;
    if (expired(whole) && folder.TryLock().ok()) {
      remove(whole);
      continue;
    }
    const uint32_t needed = folder.FirstNeededSegment();
    for (const uint32_t segment : folder.Segments()) {
      if (segment < needed) spare.push_back(Measure(folder.Segment(segment)));
    }
  }
  std::ranges::sort(spare, {}, &Stored::written);
  for (const Stored& stored : spare) {
    if (expired(stored) || static_cast<double>(total) > 1e9 * retention_.gigabytes) remove(stored);
  }
  return total;
}

}  // namespace surefoot
