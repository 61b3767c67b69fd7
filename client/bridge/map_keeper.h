#pragma once

#include <chrono>
#include <filesystem>
#include <mutex>
#include <optional>
#include <string>

#include "client/library/client.h"
#include "server/ticker.h"

namespace surefoot::bridge {

// Keeps a copy of the map that the bridge's session is making, in memory and in the file of
// --save-map, and brings it up to date as the map grows. So the map outlasts its session, the
// server and the bridge. Thread safe.
class MapKeeper {
 public:
  // `client` must outlive it. With an empty `file`, the copy is in memory only.
  MapKeeper(const Client& client, std::filesystem::path file);

  // Follows the session of this request, if any, on a thread of its own. Should the server lose
  // that session, it is made again by the request, in the newest copy.
  void Follow(std::optional<v1::CreateSessionRequest> request);

  // Takes a session's map now. FAILED_PRECONDITION if it has made none.
  absl::Status Fetch(const std::string& id);

  // Takes the map that an earlier run left in the file, if it has no copy yet.
  void TakeFromFile();

  // Writes the copy to the file, unless that has it already.
  absl::Status Write();

  // Writes the copy, and then forgets it, so that a new map can begin.
  absl::Status Release();

  // The bytes of the copy. Empty before there is one.
  std::string map() const;

  // Why the file cannot be written, while that is so.
  std::string trouble() const;

 private:
  using Clock = std::chrono::steady_clock;

  void FetchIfGrown();

  const Client& client_;
  const std::filesystem::path file_;

  // Held through a fetch or a write, so that an older map never follows a newer one.
  std::mutex work_mutex_;
  bool unwritten_ = false;

  mutable std::mutex mutex_;  // Taken after the other.
  std::optional<v1::CreateSessionRequest> followed_;
  std::string map_;
  std::string trouble_;

  // These belong to the ticker's thread.
  std::pair<uint32_t, uint32_t> fetched_keyframes_and_loops_;
  Clock::time_point next_fetch_;
  Clock::time_point fetched_at_;

  server::Ticker ticker_;
};

}  // namespace surefoot::bridge
