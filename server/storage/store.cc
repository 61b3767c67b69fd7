#include "server/storage/store.h"

#include <unistd.h>

#include <algorithm>
#include <map>

#include "absl/time/clock.h"
#include "core/base/status.h"
#include "files/draft.h"
#include "proto/session_id.h"

namespace surefoot::storage {
namespace {

namespace fs = std::filesystem;

// An id may be "..".
constexpr std::string_view kDot = "%2E";

constexpr size_t kTimeLength = std::string_view("-20000101T000000.000000Z").size();
constexpr const char* kMapExtension = ".sfmap";

std::string ToName(const std::string& id) {
  return id.starts_with('.') ? std::string(kDot) + id.substr(1) : id;
}
std::string FromName(const std::string& name) {
  return name.starts_with(kDot) ? "." + name.substr(kDot.size()) : name;
}

struct OnDisk {
  fs::path path;
  uint64_t bytes = 0;
  fs::file_time_type written = fs::file_time_type::min();
  std::string owner;
};

// Of a file, or of the files in a folder.
OnDisk Measure(const fs::path& path) {
  std::error_code error;
  OnDisk stored = {path};
  for (const fs::path& file :
       fs::is_directory(path, error) ? files::Entries(path) : std::vector{path}) {
    const uint64_t size = fs::file_size(file, error);
    if (!error) stored.bytes += size;
    stored.written = std::max(stored.written, fs::last_write_time(file, error));
  }
  return stored;
}

std::vector<fs::path> OfAllOwners(const fs::path& path) {
  std::vector<fs::path> folders;
  for (const fs::path& owner : files::Entries(path))
    std::ranges::copy(files::Entries(owner), std::back_inserter(folders));
  return folders;
}

}  // namespace

absl::StatusOr<Store> Store::Open(const fs::path& path, const Retention& retention) {
  std::error_code error;
  for (const char* part : {"sessions", "recordings", "maps"}) {
    if (!error) fs::create_directories(path / part, error);
    // This also closes what an earlier release left open. The folder may be another user's.
    std::error_code ignored;
    fs::permissions(path / part, fs::perms::owner_all, ignored);
  }
  if (!error && access((path / "sessions").c_str(), W_OK) != 0)
    error.assign(errno, std::generic_category());
  if (error)
    return base::BadInput("--state-dir ", path.string(), ": ", error.message(),
                          ". Give a folder that can be written.");
  return Store(path, retention);
}

SessionFolder Store::Folder(const SessionKey& key) const {
  return SessionFolder(path_ / "sessions" / ToName(key.owner) / ToName(key.id));
}

std::vector<std::string> Store::Ids(const std::string& owner) const {
  std::vector<std::string> ids;
  for (const fs::path& folder : files::Entries(path_ / "sessions" / ToName(owner))) {
    if (SessionFolder(folder).HoldsSession()) ids.push_back(FromName(folder.filename()));
  }
  return ids;
}

absl::Status Store::Archive(const SessionKey& key, SessionFolder& folder) const {
  const std::string now = absl::FormatTime("-%Y%m%dT%H%M%E6SZ", absl::Now(), absl::UTCTimeZone());
  return folder.Archive(path_ / "recordings" / ToName(key.owner) / (ToName(key.id) + now));
}

bool Store::Archived::Is(const std::string& id) const {
  return name == id || (name.size() == id.size() + kTimeLength && name.starts_with(id));
}

std::vector<Store::Archived> Store::Archive(const std::string& owner) const {
  std::vector<Archived> all;
  for (const fs::path& path : files::Entries(path_ / "recordings" / ToName(owner))) {
    const std::string name = FromName(path.filename());
    // Another program's folder may have any bytes for a name.
    if (name.size() > kTimeLength && proto::IsId(name.substr(0, name.size() - kTimeLength)) &&
        proto::IsId(name.substr(name.size() - kTimeLength)))
      all.push_back({name, path, Measure(path).bytes});
  }
  return all;
}

fs::path Store::MapFile(const SessionKey& key) const {
  return path_ / "maps" / ToName(key.owner) / (ToName(key.id) + kMapExtension);
}

absl::Status Store::PutMap(const SessionKey& key, std::string_view bytes) const {
  std::error_code ignored;  // The write then fails, and says why.
  fs::create_directories(MapFile(key).parent_path(), ignored);
  SUREFOOT_RETURN_IF_ERROR(files::WriteWhole(MapFile(key), bytes));
  return files::SyncFolder(path_ / "maps");
}

std::map<std::string, uint64_t> Store::MapSizes(const std::string& owner) const {
  std::map<std::string, uint64_t> sizes;
  for (const fs::path& path : files::Entries(path_ / "maps" / ToName(owner))) {
    if (const std::string name = FromName(path.stem());
        path.extension() == kMapExtension && proto::IsId(name))
      sizes[name] = Measure(path).bytes;
  }
  return sizes;
}

Store::Usage Store::Sweep(const server::EventLog& log) const {
  const auto now = fs::file_time_type::clock::now();
  const auto expired = [&](const OnDisk& stored) {
    return stored.bytes > 0 && std::chrono::duration<double>(now - stored.written) >
                                   std::chrono::days(1) * retention_.days;
  };
  uint64_t total = 0;
  std::map<std::string, uint64_t> by_owner;
  const auto count = [&](OnDisk stored, const fs::path& folder) {
    stored.owner = FromName(folder.parent_path().filename());
    total += stored.bytes;
    by_owner[stored.owner] += stored.bytes;
    return stored;
  };
  const auto over = [&](const std::string& owner) {
    return retention_.owner_gigabytes > 0 &&
           static_cast<double>(by_owner[owner]) > 1e9 * retention_.owner_gigabytes;
  };
  const auto remove = [&](const OnDisk& stored) {
    std::error_code error;
    fs::remove_all(stored.path, error);
    if (error)
      return log.Warn("retention_failed", {{"path", stored.path}, {"message", error.message()}});
    total -= stored.bytes;
    by_owner[stored.owner] -= stored.bytes;
    log.Info("retention_removed", {{"path", stored.path}});
  };

  // Every draft in these folders is a server's, whatever its name begins with.
  for (const fs::path& owner : files::Entries(path_ / "maps"))
    files::RemoveAbandonedDrafts(owner, "");

  std::vector<OnDisk> spare;
  for (const fs::path& path : OfAllOwners(path_ / "recordings"))
    spare.push_back(count(Measure(path), path));
  for (const fs::path& path : OfAllOwners(path_ / "sessions")) {
    SessionFolder folder(path);
    const bool of_newer_release = !folder.CheckRelease().ok();
    if (!of_newer_release) files::RemoveAbandonedDrafts(path, "");
    const OnDisk whole = count(Measure(path), path);
    if (of_newer_release) continue;
    if (expired(whole) && folder.TryLock().ok()) {
      remove(whole);
      continue;
    }
    const uint32_t needed = folder.FirstNeededSegment();
    for (const uint32_t segment : folder.Segments()) {
      if (segment < needed)
        spare.emplace_back(Measure(folder.Segment(segment))).owner = whole.owner;
    }
  }
  std::ranges::sort(spare, {}, &OnDisk::written);
  std::erase_if(spare, [&](const OnDisk& stored) {
    const bool goes = expired(stored) || over(stored.owner);
    if (goes) remove(stored);
    return goes;
  });
  while (!spare.empty() && static_cast<double>(total) > 1e9 * retention_.gigabytes) {
    const auto first = std::ranges::max_element(
        spare, {}, [&](const OnDisk& stored) { return by_owner[stored.owner]; });
    remove(*first);
    spare.erase(first);
  }
  Usage usage = {total};
  for (const auto& [owner, bytes] : by_owner) {
    if (over(owner)) usage.over.insert(owner);
  }
  return usage;
}

}  // namespace surefoot::storage
