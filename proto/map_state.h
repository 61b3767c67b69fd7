#pragma once

#include <string>

#include "absl/strings/ascii.h"
#include "surefoot/v1/estimate.pb.h"

namespace surefoot::proto {

inline std::string NameOf(v1::MapHealth::State state) {
  return absl::AsciiStrToLower(v1::MapHealth::State_Name(state));
}

// Whether the session has a map, and `world` is not known to be that map's frame.
inline bool IsLost(const v1::MapHealth& map) {
  return map.state() == v1::MapHealth::SEARCHING || map.state() == v1::MapHealth::AMBIGUOUS;
}

// Whether the session has a map, and `world` is that map's frame.
inline bool IsPlaced(const v1::MapHealth& map) {
  return map.state() != v1::MapHealth::NONE && !IsLost(map);
}

}  // namespace surefoot::proto
