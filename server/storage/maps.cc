#include "server/storage/maps.h"

#include "absl/strings/escaping.h"
#include "core/base/status.h"
#include "proto/session_id.h"

namespace surefoot::storage {
namespace {

absl::Status NoMap(const std::string& name) {
  return absl::NotFoundError(absl::StrCat("there is no map '",
                                          absl::CHexEscape(name.substr(0, proto::kMaxIdLength)),
                                          "'. List the maps, or upload it."));
}

absl::Status About(const std::string& name, const absl::Status& status) {
  return {status.code(), absl::StrCat("map '", name, "': ", status.message())};
}

}  // namespace

absl::StatusOr<double> Maps::Spare(const SessionKey& key, uint64_t bytes, Lifetime lifetime) const {
  if (!proto::IsId(key.id))
    return base::BadInput("the map's name is not allowed. Use ", proto::kIdRule, ".");
  constexpr int kMostMaps = 1000;
  int others = 0;
  for (const auto& [name, size] : Sizes(key.owner, lifetime)) {
    if (name == key.id) continue;
    bytes += size;
    ++others;
  }
  const double spare = owner_bytes_ - static_cast<double>(bytes);
  if (spare >= 0 && others < kMostMaps) return spare;
  return absl::ResourceExhaustedError(absl::StrCat(
      "map '", key.id, "': this owner's maps may take ", 1e-9 * owner_bytes_, " GB, and be ",
      kMostMaps, ". Delete some, or raise the server's --owner-maps-gb."));
}

absl::StatusOr<v1::MapInfo> Maps::Put(const SessionKey& key, const std::string& bytes,
                                      Lifetime lifetime) {
  const std::lock_guard turn(putting_);
  if (lifetime == Lifetime::kTemporary && Sizes(key.owner, Lifetime::kKept).contains(key.id))
    return absl::AlreadyExistsError(absl::StrCat(
        "map '", key.id, "': a temporary map cannot replace it. Choose another name."));
  SUREFOOT_RETURN_IF_ERROR(Spare(key, bytes.size(), lifetime).status());
  const absl::StatusOr<SharedMap> map = Share(key.owner, bytes);
  if (!map.ok()) return About(key.id, map.status());
  if (store_ && lifetime == Lifetime::kKept) {
    if (const absl::Status status = store_->PutMap(key, bytes); !status.ok())
      return absl::DataLossError(absl::StrCat("map '", key.id, "': it cannot be stored (",
                                              status.message(),
                                              "). Make room in the server's state directory."));
    const std::lock_guard lock(mutex_);
    held_.erase(key);
  } else {
    const std::lock_guard lock(mutex_);
    held_[key] = {*map, bytes.size(), lifetime, std::chrono::steady_clock::now()};
  }
  v1::MapInfo info;
  info.set_name(key.id);
  info.set_bytes(bytes.size());
  return info;
}

absl::StatusOr<SharedMap> Maps::Get(const SessionKey& key) {
  if (!proto::IsId(key.id)) return NoMap(key.id);
  if (const std::lock_guard lock(mutex_); held_.contains(key)) return held_.at(key).map;
  if (!store_) return NoMap(key.id);
  const absl::StatusOr<std::string> bytes = files::ReadWhole(store_->MapFile(key));
  if (!bytes.ok()) return NoMap(key.id);
  absl::StatusOr<SharedMap> map = Share(key.owner, *bytes);
  if (!map.ok()) return About(key.id, map.status());
  return map;
}

absl::Status Maps::Delete(const SessionKey& key) {
  const std::lock_guard lock(mutex_);
  std::error_code error;
  const bool gone =
      proto::IsId(key.id) &&
      (held_.erase(key) > 0 || (store_ && std::filesystem::remove(store_->MapFile(key), error)));
  return gone ? absl::OkStatus() : NoMap(key.id);
}

std::map<std::string, uint64_t> Maps::Sizes(const std::string& owner, Lifetime lifetime) const {
  std::map<std::string, uint64_t> sizes;
  if (store_ && lifetime == Lifetime::kKept) sizes = store_->MapSizes(owner);
  const std::lock_guard lock(mutex_);
  for (const auto& [key, held] : held_) {
    if (key.owner == owner && held.lifetime == lifetime) sizes[key.id] = held.bytes;
  }
  return sizes;
}

void Maps::Expire(std::chrono::steady_clock::time_point now) {
  const std::lock_guard lock(mutex_);
  std::erase_if(held_, [&](const auto& entry) {
    return entry.second.lifetime == Lifetime::kTemporary &&
           now - entry.second.since > kTemporaryFor;
  });
}

v1::ListMapsResponse Maps::List(const std::string& owner) const {
  v1::ListMapsResponse list;
  for (const auto& [name, bytes] : Sizes(owner, Lifetime::kKept)) {
    v1::MapInfo& info = *list.add_maps();
    info.set_name(name);
    info.set_bytes(bytes);
  }
  return list;
}

absl::StatusOr<SharedMap> Maps::Share(const std::string& owner, const std::string& bytes) {
  const Content content(owner, bytes.size(), std::hash<std::string>()(bytes));
  const auto loaded = [&] {
    const auto entry = loaded_.find(content);
    return entry == loaded_.end() ? nullptr : entry->second.lock();
  };
  std::unique_lock lock(mutex_);
  if (SharedMap same = loaded()) return same;
  lock.unlock();
  SUREFOOT_ASSIGN_OR_RETURN(SharedMap map, ReadMap(bytes));
  lock.lock();
  if (SharedMap same = loaded()) return same;
  std::erase_if(loaded_, [](const auto& entry) { return entry.second.expired(); });
  uint64_t in_use = 0;
  for (const auto& [each, weak] : loaded_) {
    if (std::get<0>(each) == owner) in_use += std::get<1>(each);
  }
  // Sessions keep the maps that have been replaced or deleted.
  if (static_cast<double>(in_use) > 2 * owner_bytes_)
    return absl::ResourceExhaustedError(
        "this owner's sessions hold too many maps. Delete some, or raise the server's "
        "--owner-maps-gb.");
  loaded_[content] = map;
  return map;
}

}  // namespace surefoot::storage
