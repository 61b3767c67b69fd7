#pragma once

#include <cstdint>

#include "absl/status/status.h"
#include "server/session/lane.h"
#include "surefoot/v1/storage.pb.h"

namespace surefoot::session {

inline uint64_t CountAt(const v1::Cursor& cursor, int place) {
  return place < cursor.counts_size() ? cursor.counts(place) : 0;
}

inline void SetCountAt(int place, uint64_t count, v1::Cursor& cursor) {
  if (place >= cursor.counts_size()) cursor.mutable_counts()->Resize(place + 1, 0);
  cursor.set_counts(place, count);
}

// A session's output that its client has yet to be sent, or to confirm. Not thread safe.
class Outbox {
 public:
  static constexpr size_t kLiveCapacity = 2000;

  // Takes all that is in `output`, and clears it.
  void Take(Output& output);

  // Of what is unsent. A replay stops when it is full, until the client reads.
  bool full() const;
  bool empty() const;

  // A live session instead forgets the oldest output, once there is a few seconds' worth.
  void Shed(size_t estimates);

  // Without the points of scans.
  size_t bytes() const;

  uint64_t estimates_made() const { return estimates_.end(); }
  uint64_t estimates_dropped() const { return estimates_dropped_; }

  // Copies the oldest unsent output into `response`, whose estimates are overwritten in place.
  void Fill(v1::StreamResponse& response);

  // For the stream that begins now; see StreamRequest.poses_only.
  void SetPosesOnly(bool poses_only) {
    poses_only_ = poses_only;
    spare_estimates_.clear();
  }

  // A cursor has a count for each lane.
  void GetCursor(v1::Cursor& cursor) const;
  void Confirm(const v1::Cursor& cursor);
  void ConfirmAll();

  // Returns false if some of what follows the cursor is gone.
  bool Rewind(const v1::Cursor& cursor);
  void StopSkipping();

  // For output that is made again from a recording.
  void AssumeSent();

  // Returns the output itself, for the caller to pack into the checkpoint.
  Output Save(v1::Checkpoint& checkpoint) const;
  absl::Status Load(const v1::Checkpoint& checkpoint);

 private:
  // Calls `visit` with each lane, its list in an Output, and its place in a cursor.
  template <typename Self, typename Visit>
  static void EachLane(Self& self, Visit visit);

  Lane<Estimate> estimates_;
  Lane<SmoothedState> smoothed_;
  Lane<FrameChange> frame_changes_;
  Lane<ScanReport> scans_;
  Lane<Innovation> innovations_;
  Lane<std::string> warnings_;
  Lane<Terrain> terrains_;
  std::vector<std::unique_ptr<v1::Estimate>> spare_estimates_;
  bool poses_only_ = false;
  uint64_t estimates_dropped_ = 0;
};

}  // namespace surefoot::session
