// The recordings in a state directory, as their owners ask for them.
#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "server/storage/store.h"

namespace surefoot::storage {

// The files of a session's recording, or else of the last deleted one of that id, in order.
absl::StatusOr<std::vector<std::filesystem::path>> RecordingFiles(const std::optional<Store>& store,
                                                                  const SessionKey& key);

// Removes those of deleted sessions, and returns how many there were.
absl::StatusOr<int> EraseRecordings(const std::optional<Store>& store, const SessionKey& key);

}  // namespace surefoot::storage
