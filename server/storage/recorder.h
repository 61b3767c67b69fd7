#pragma once

#include <deque>
#include <future>
#include <mutex>
#include <optional>

#include "files/mcap_writer.h"
#include "server/storage/session_folder.h"

namespace surefoot::storage {

// Writes a session's input and checkpoints behind its back: Add only copies into memory, and Flush,
// on another thread, does the writing. If the disk fails or lags for long, the recording gets a gap
// and a checkpoint bridges it. Thread safe.
class Recorder {
 public:
  struct State {
    uint64_t durable = 0;     // The number of the last measurement that would outlast a crash.
    bool finished = false;    // The end of the input would, too.
    absl::Status failure;     // Why writing fails, while it does.
    bool backlogged = false;  // The disk works, but a sender that can wait should.
    bool needs_checkpoint = false;
  };

  // Its first file is `segment`, which begins as `start` says. It creates `folder` unless that is
  // locked. A recorder that `may_lag` never leaves a gap for a disk that is only slow. `map` is
  // the file of the map that a new session is made in, if any. It is written before all else.
  Recorder(SessionFolder folder, v1::RecordingStart start, uint32_t segment, bool finished,
           bool may_lag, std::string map = "");

  // Returns whether enough has gathered to be worth flushing now.
  bool Add(uint64_t sequence, const v1::Measurement& measurement);
  void AddFinish(uint64_t sequence);

  // The state after all that has been added.
  void Add(v1::Checkpoint checkpoint);

  // Likewise, for one that is still being made. What follows it waits until it is.
  void Add(uint64_t applied, bool finished, std::future<v1::Checkpoint> checkpoint);

  // See SessionFolder::SetWriter.
  void SetWriter(uint64_t writer);

  State state() const;

  // With `wait`, also what is behind a checkpoint that is still being made.
  void Flush(bool wait = false);
  std::optional<Claim> Wanted() const;

  // Flushes, seals the files, and hands the folder back. Later calls do nothing.
  std::optional<SessionFolder> Close();

 private:
  struct Batch {
    files::McapChunk chunk;
    uint64_t last = 0;
    bool finish = false;
    // After the chunk: to come, and then come.
    std::future<v1::Checkpoint> promised;
    std::optional<v1::Checkpoint> checkpoint;
    bool after_gap = false;
  };

  Batch& OpenBatch();
  absl::Status Write(Batch& batch);
  absl::Status WriteCheckpoint(v1::Checkpoint& checkpoint);
  void Seal();

  const bool may_lag_;

  mutable std::mutex mutex_;
  std::deque<Batch> queue_;
  size_t queued_bytes_ = 0;
  uint64_t gaps_ = 0;
  bool in_gap_ = false;
  size_t bytes_since_checkpoint_ = 0;
  int64_t last_stamp_ns_ = 0;
  State state_;

  mutable std::mutex disk_mutex_;  // Taken before the other.
  std::optional<SessionFolder> folder_;
  v1::RecordingStart start_;
  uint32_t segment_;
  std::string unwritten_map_;
  std::optional<files::McapWriter> writer_;
  bool unsealed_ = true;  // There may be files, other than the writer's, that lack their summary.
};

}  // namespace surefoot::storage
