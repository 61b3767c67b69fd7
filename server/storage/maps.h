#pragma once

#include <chrono>
#include <filesystem>
#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "core/pipeline/pipeline.h"
#include "server/storage/store.h"

namespace surefoot::storage {

// The owners' maps, by name: in the state directory, or else in memory. However many sessions use
// one, it is in memory once. Calls may wait for the disk. Thread safe.
class Maps {
 public:
  // `store` must outlive it.
  Maps(const std::optional<Store>& store, double owner_bytes)
      : store_(store), owner_bytes_(owner_bytes) {}

  // A temporary map only carries a client's file to the session that it is about to make. It never
  // touches the disk, so neither a full disk nor a kill matters to it.
  enum class Lifetime : uint8_t { kKept, kTemporary };
  static constexpr std::chrono::seconds kTemporaryFor{30};

  // A key's id is the map's name. This is the room that one of `bytes` would leave, if it fits.
  // Each lifetime has the whole quota.
  absl::StatusOr<double> Spare(const SessionKey& key, uint64_t bytes, Lifetime lifetime) const;
  absl::StatusOr<v1::MapInfo> Put(const SessionKey& key, const std::string& bytes,
                                  Lifetime lifetime = Lifetime::kKept);
  absl::StatusOr<SharedMap> Get(const SessionKey& key);
  absl::Status Delete(const SessionKey& key);
  v1::ListMapsResponse List(const std::string& owner) const;

  // Forgets the temporary maps that are too old.
  void Expire(std::chrono::steady_clock::time_point now);

  // The map that a file holds.
  absl::StatusOr<SharedMap> Share(const std::string& owner, const std::string& bytes);

 private:
  struct Held {
    SharedMap map;
    uint64_t bytes = 0;
    Lifetime lifetime = Lifetime::kKept;
    std::chrono::steady_clock::time_point since;
  };
  using Content = std::tuple<std::string, uint64_t, size_t>;  // Its owner, size and hash.

  // By name.
  std::map<std::string, uint64_t> Sizes(const std::string& owner, Lifetime lifetime) const;

  const std::optional<Store>& store_;
  const double owner_bytes_;
  std::mutex putting_;
  mutable std::mutex mutex_;
  std::map<SessionKey, Held> held_;  // Those that are not in the store.
  std::map<Content, std::weak_ptr<const PlaceMap>> loaded_;
};

}  // namespace surefoot::storage
