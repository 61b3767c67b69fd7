// What both ends of the wire must agree on.
#pragma once

#include <cstddef>

namespace surefoot::proto {

// gRPC's default of 4 MiB is one 128 x 2048 scan with no room to spare.
inline constexpr int kMaxMessageBytes = 80 << 20;
inline constexpr size_t kMaxScanPoints = 4'000'000;

// A recording holds a map that is set as one measurement, which a replay must be able to send.
inline constexpr size_t kMaxRecordedMapBytes = size_t{76} << 20;

// For all in a request but its maps and its scans' points. Parsed, it can take some twenty times as
// much.
inline constexpr size_t kMaxStructuredBytes = size_t{9} << 20;

// Output that may be on its way to a client. Left to itself, gRPC lets this grow beyond what a
// session keeps for a resume.
inline constexpr int kOutputWindowBytes = 1 << 20;

// Input that a client may have unanswered. It is half of the least window that the server's gRPC
// grants, so that it never waits in a proxy; see Progress in service.proto.
inline constexpr size_t kInputWindowBytes = size_t{2} << 20;

// A cursor has a count for each kind of output, and these two marks. A client may bring one from
// the release before, so each keeps its place.
inline constexpr int kWriterInCursor = 6;
inline constexpr int kServerInCursor = 7;

// The unread estimates that are kept for a watcher, at either end.
inline constexpr size_t kWatchBacklog = 256;

// Of a file that is uploaded or downloaded.
inline constexpr size_t kPieceBytes = size_t{256} << 10;

inline constexpr const char* kSessionHeader = "surefoot-session";

// Both ends ping this often, so that a peer which has vanished is noticed.
inline constexpr int kKeepaliveMs = 20'000;

}  // namespace surefoot::proto
