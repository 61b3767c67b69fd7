#pragma once

#include <cstdint>
#include <deque>

#include "core/estimate.h"
#include "core/ring.h"
#include "surefoot/v1/service.pb.h"

namespace surefoot {

// A session's output that its client has yet to be sent. Not thread safe.
class Outbox {
 public:
  // Takes all that is in `output`, and clears it.
  void Take(Output& output);

  // A replay stops here until the client reads.
  bool full() const;
  bool empty() const;

  // A live session instead forgets the oldest output, once there is a few seconds' worth.
  void Shed();
  uint64_t estimates_dropped() const { return estimates_dropped_; }

  // Moves the oldest output into `response`, whose estimates are overwritten in place.
  void Fill(v1::StreamResponse& response);

 private:
  Ring<Estimate> estimates_;
  std::deque<SmoothedState> smoothed_;
  std::deque<FrameChange> frame_changes_;
  std::deque<ScanReport> scans_;
  std::deque<Innovation> innovations_;
  std::deque<std::string> warnings_;
  uint64_t estimates_dropped_ = 0;
};

}  // namespace surefoot
