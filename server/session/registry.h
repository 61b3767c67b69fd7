#pragma once

#include <chrono>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>

#include "server/session/session.h"
#include "server/storage/maps.h"

namespace surefoot::session {

// The sessions that run on this server. With a store, one that is asked for is brought back from
// it, and one that stops running stays in it. Calls may wait for the disk. Thread safe.
class Registry {
 public:
  // When an owner can have no more sessions, its own that have had no request for this long make
  // room.
  static constexpr std::chrono::minutes kAbandoned{10};

  struct Limits {
    size_t sessions = 256;
    std::chrono::duration<double> idle = std::chrono::hours(1);
    size_t owner_sessions = 0;  // Zero for seven eighths of them, where there are several owners.
    double owner_bytes = std::numeric_limits<double>::infinity();
    double owner_map_bytes = 0;
  };

  Registry(Limits limits, std::optional<storage::Store> store, server::Services& services);

  absl::StatusOr<std::shared_ptr<Session>> Create(const std::string& owner,
                                                  v1::CreateSessionRequest request);
  absl::StatusOr<std::shared_ptr<Session>> Find(const storage::SessionKey& key,
                                                storage::Claim claim);

  // Gives a stream its session, unless it resumes after another has taken over.
  absl::Status Attach(const std::string& owner, const std::shared_ptr<Feed>& feed,
                      v1::StreamRequest first);

  // Puts all that a session has accepted into its recording, if it is running here.
  void WriteOut(const storage::SessionKey& key) const;

  // The map that a session has made so far.
  absl::StatusOr<SharedMap> MapOf(const storage::SessionKey& key, bool or_given = false);

  // Of a session that runs, is stored, or has just been deleted. It starts none.
  absl::StatusOr<v1::View> View(const storage::SessionKey& key, uint64_t after) const;

  v1::ListSessionsResponse List(const std::string& owner) const;
  absl::Status Delete(const storage::SessionKey& key);

  // Tends each session, and stops those that are idle or that another server has asked for.
  void Tend();

  // Applies the retention, and notes who has no room left.
  void Sweep();

  void SetShared(bool several_owners) { shared_ = several_owners; }

  // Stops every session, and refuses new ones.
  void Close();

  storage::Maps& maps() { return maps_; }
  const Limits& limits() const { return limits_; }
  const std::optional<storage::Store>& store() const { return store_; }

 private:
  using Sessions = std::map<storage::SessionKey, std::shared_ptr<Session>>;

  // Only one thread at a time starts or stops the session of a key.
  class Turn;

  Sessions Running() const;
  absl::StatusOr<std::shared_ptr<Session>> Lookup(const storage::SessionKey& key) const;
  absl::StatusOr<std::shared_ptr<Session>> Open(const storage::SessionKey& key,
                                                storage::Claim claim);
  absl::StatusOr<std::shared_ptr<Session>> Revive(const storage::SessionKey& key,
                                                  const v1::Revival& revival);
  absl::StatusOr<SharedMap> MapFor(const std::string& owner, const v1::SessionConfig& config);
  absl::Status CheckRoom(const std::string& owner) const;
  absl::Status MakeRoom(const std::string& owner);
  void LimitMemory(const Sessions& running);
  absl::StatusOr<Session::Parts> Load(const storage::SessionKey& key, storage::Claim claim);
  absl::StatusOr<std::shared_ptr<Session>> Start(Session::Parts parts, const char* event);
  std::optional<storage::SessionFolder> Remove(const storage::SessionKey& key,
                                               const absl::Status& reason);
  void Stop(const storage::SessionKey& key, const Session& session, const absl::Status& reason);

  const Limits limits_;
  const std::optional<storage::Store> store_;
  server::Services& services_;
  storage::Maps maps_{store_, limits_.owner_map_bytes};

  mutable std::mutex mutex_;
  std::condition_variable turn_ended_;
  std::set<storage::SessionKey> turns_;
  Sessions sessions_;
  std::deque<std::pair<storage::SessionKey, v1::Session>> deleted_;  // The newest first.
  std::set<std::string> out_of_disk_;
  bool closed_ = false;
  std::atomic<bool> shared_ = false;
};

}  // namespace surefoot::session
