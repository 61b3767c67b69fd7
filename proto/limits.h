// What both ends of the wire must agree on.
#pragma once

#include <cstddef>

namespace surefoot {

// gRPC's default of 4 MiB is one 128 x 2048 scan with no room to spare.
inline constexpr int kMaxMessageBytes = 80 << 20;
inline constexpr size_t kMaxScanPoints = 4'000'000;

// For all in a request but its scans' points. Parsed, it can take some twenty times as much.
inline constexpr size_t kMaxStructuredBytes = size_t{9} << 20;

// What may be on its way in one stream. Left to itself, gRPC lets this grow for as long as a replay
// lasts.
inline constexpr int kWindowBytes = 1 << 20;

inline constexpr const char* kSessionHeader = "surefoot-session";

// Both ends ping this often, so that a peer which has vanished is noticed.
inline constexpr int kKeepaliveMs = 20'000;

}  // namespace surefoot
