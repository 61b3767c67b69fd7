#pragma once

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

  // A key's id is the map's name. This is the room that one of `bytes` would leave, if it fits.
  absl::StatusOr<double> Spare(const SessionKey& key, uint64_t bytes) const;
  absl::StatusOr<v1::MapInfo> Put(const SessionKey& key, const std::string& bytes);
  absl::StatusOr<SharedMap> Get(const SessionKey& key);
  absl::Status Delete(const SessionKey& key);
  v1::ListMapsResponse List(const std::string& owner) const;

  // The map that a file holds.
  absl::StatusOr<SharedMap> Share(const std::string& owner, const std::string& bytes);

 private:
  struct Held {
    SharedMap map;
    uint64_t bytes = 0;
  };
  using Content = std::tuple<std::string, uint64_t, size_t>;  // Its owner, size and hash.

  const std::optional<Store>& store_;
  const double owner_bytes_;
  std::mutex putting_;
  mutable std::mutex mutex_;
  std::map<SessionKey, Held> held_;
  std::map<Content, std::weak_ptr<const PlaceMap>> loaded_;
};

}  // namespace surefoot::storage
