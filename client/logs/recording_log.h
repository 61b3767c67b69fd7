#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "client/logs/log.h"

namespace surefoot::logs {

// What a server recorded of one session: an MCAP file, or a folder of them.
struct Recording {
  // Nothing if there is none at `path`.
  static absl::StatusOr<std::optional<Recording>> Find(const std::filesystem::path& path);

  // Its measurements keep the order in which the session took them, so a replay repeats the run.
  absl::StatusOr<Log> Open(const LogOptions& options) const;

  std::vector<std::filesystem::path> files;
  v1::SessionConfig config;
};

}  // namespace surefoot::logs
