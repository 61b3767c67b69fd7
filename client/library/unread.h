// Internal.
#pragma once

#include <algorithm>

#include "surefoot/v1/service.pb.h"

namespace surefoot::library {

// Adds a live session's response to those that its reader has yet to see, and forgets the oldest of
// them as the server would.
inline void AddUnread(const v1::StreamResponse& response, v1::StreamResponse& unread) {
  unread.mutable_progress()->clear_cursor();
  unread.MergeFrom(response);
  const auto keep = [](auto& field, int count) {
    field.DeleteSubrange(0, std::max(field.size() - count, 0));
  };
  constexpr int kScans = 32;
  constexpr int kOthers = 2000;
  keep(*unread.mutable_estimates(), static_cast<int>(response.progress().backlog()));
  keep(*unread.mutable_scans(), kScans);
  keep(*unread.mutable_terrains(), 1);
  keep(*unread.mutable_smoothed(), kOthers);
  keep(*unread.mutable_innovations(), kOthers);
  keep(*unread.mutable_frame_changes(), kOthers);
}

}  // namespace surefoot::library
