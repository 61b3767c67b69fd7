#pragma once

#include <chrono>
#include <filesystem>
#include <string>
#include <vector>

#include "server/event_log.h"
#include "server/storage/session_folder.h"

namespace surefoot {

// Owners do not see each other's ids.
struct SessionKey {
  std::string owner;
  std::string id;
  auto operator<=>(const SessionKey&) const = default;
};

struct Retention {
  double gigabytes = 0;
  double days = 0;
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

  // Removes what is too old, and then the oldest until the rest fits. What a session needs to
  // recover goes only when no server has run it for the whole age. Returns the bytes that remain.
  uint64_t Sweep(const EventLog& log) const;

 private:
  Store(std::filesystem::path path, const Retention& retention)
      : path_(std::move(path)), retention_(retention) {}

  std::filesystem::path path_;
  Retention retention_;
};

}  // namespace surefoot
