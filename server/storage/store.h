#pragma once

#include <chrono>
#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "server/event_log.h"
#include "server/storage/session_folder.h"

namespace surefoot::storage {

// Owners do not see each other's ids.
struct SessionKey {
  std::string owner;
  std::string id;
  auto operator<=>(const SessionKey&) const = default;
};

struct Retention {
  double gigabytes = 0;
  double days = 0;
  double owner_gigabytes = 0;  // Zero for no limit of its own.
};

// The state directory, which several servers may share. Thread safe.
class Store {
 public:
  static absl::StatusOr<Store> Open(const std::filesystem::path& path, const Retention& retention);

  // The key's parts must pass IsId.
  SessionFolder Folder(const SessionKey& key) const;
  std::vector<std::string> Ids(const std::string& owner) const;

  // Ends a session for good, and keeps its recording. `folder` must be locked.
  absl::Status Archive(const SessionKey& key, SessionFolder& folder) const;

  // What is left of an owner's deleted sessions, in order of name.
  struct Archived {
    std::string name;
    std::filesystem::path path;
    uint64_t bytes = 0;

    // Whether `id` is its name, or its session's.
    bool Is(const std::string& id) const;
  };
  std::vector<Archived> Archive(const std::string& owner) const;

  // Maps are never swept.
  std::filesystem::path MapFile(const SessionKey& key) const;
  absl::Status PutMap(const SessionKey& key, std::string_view bytes) const;
  std::map<std::string, uint64_t> MapSizes(const std::string& owner) const;

  // Removes abandoned drafts, what is too old, and then the oldest of the owners that have most,
  // until the rest fits. What a session needs to recover goes only when no server has run it for
  // the whole age.
  struct Usage {
    uint64_t bytes = 0;
    std::set<std::string> over;  // The owners that are still beyond their own limit.
  };
  Usage Sweep(const server::EventLog& log) const;

 private:
  Store(std::filesystem::path path, const Retention& retention)
      : path_(std::move(path)), retention_(retention) {}

  std::filesystem::path path_;
  Retention retention_;
};

}  // namespace surefoot::storage
