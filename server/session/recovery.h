#pragma once

#include <memory>
#include <string>
#include <vector>

#include "server/session/estimation.h"
#include "server/storage/session_folder.h"

namespace surefoot::session {

struct Recovered {
  std::unique_ptr<Estimation> estimation;
  uint32_t next_segment = 1;
  std::vector<std::string> damage;  // For people.
};

// Takes the newest checkpoint that is sound, or else the recording's start, and applies the rest of
// the recording. `folder` must be locked. `map` is the one that the session was given.
absl::StatusOr<Recovered> Recover(const storage::SessionFolder& folder,
                                  const SharedMap& map = nullptr);

}  // namespace surefoot::session
