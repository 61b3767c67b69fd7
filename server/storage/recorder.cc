#include "server/storage/recorder.h"

#include "core/base/status.h"
#include "files/draft.h"
#include "files/recording.h"

namespace surefoot::storage {
namespace {

constexpr size_t kChunkBytes = size_t{1} << 20;
constexpr size_t kBacklogBytes = size_t{8} << 20;
constexpr size_t kMaxQueuedBytes = size_t{32} << 20;

// Reading this much takes a small part of the time that a recovery may.
constexpr size_t kCheckpointBytes = size_t{64} << 20;

// Retention removes whole files.
constexpr uint64_t kSegmentBytes = uint64_t{256} << 20;

}  // namespace

Recorder::Recorder(SessionFolder folder, v1::RecordingStart start, uint32_t segment, bool finished,
                   bool may_lag, std::string map)
    : may_lag_(may_lag),
      state_{.durable = start.applied(), .finished = finished},
      folder_(std::move(folder)),
      start_(std::move(start)),
      segment_(segment),
      unwritten_map_(std::move(map)) {
  // A new session exists on the disk once its first file does.
  if (!folder_->locked() || !folder_->HoldsSession()) queue_.emplace_back();
}

Recorder::Batch& Recorder::OpenBatch() {
  if (queue_.empty() || queue_.back().promised.valid() || queue_.back().checkpoint ||
      queue_.back().chunk.bytes() >= kChunkBytes)
    queue_.emplace_back();
  return queue_.back();
}

bool Recorder::Add(uint64_t sequence, const v1::Measurement& measurement) {
  const std::lock_guard lock(mutex_);
  if (queued_bytes_ > kMaxQueuedBytes && (!may_lag_ || !state_.failure.ok())) {
    state_.failure.Update(absl::DataLossError("the disk is too slow"));
    queue_.clear();
    queued_bytes_ = 0;
    in_gap_ = true;
    ++gaps_;
  }
  if (in_gap_) return false;
  Batch& batch = OpenBatch();
  const size_t before = batch.chunk.bytes();
  files::Record(sequence, measurement, batch.chunk);
  batch.last = sequence;
  last_stamp_ns_ = measurement.stamp_ns();
  queued_bytes_ += batch.chunk.bytes() - before;
  bytes_since_checkpoint_ += batch.chunk.bytes() - before;
  return batch.chunk.bytes() >= kChunkBytes && state_.failure.ok();
}

void Recorder::AddFinish(uint64_t sequence) {
  const std::lock_guard lock(mutex_);
  if (in_gap_) return;
  Batch& batch = OpenBatch();
  queued_bytes_ -= batch.chunk.bytes();
  files::RecordFinish(sequence, last_stamp_ns_, batch.chunk);
  queued_bytes_ += batch.chunk.bytes();
  batch.last = sequence;
  batch.finish = true;
}

void Recorder::Add(v1::Checkpoint checkpoint) {
  const uint64_t applied = checkpoint.start().applied();
  const bool finished = checkpoint.finished();
  std::promise<v1::Checkpoint> made;
  made.set_value(std::move(checkpoint));
  Add(applied, finished, made.get_future());
}

void Recorder::Add(uint64_t applied, bool finished, std::future<v1::Checkpoint> checkpoint) {
  const std::lock_guard lock(mutex_);
  // One that is still waiting is of no more use, unless it bridges a gap.
  for (Batch& waiting : queue_) {
    if (waiting.after_gap) continue;
    waiting.promised = {};
    waiting.checkpoint.reset();
  }
  Batch& batch = OpenBatch();
  batch.last = applied;
  batch.finish = finished;
  batch.promised = std::move(checkpoint);
  batch.after_gap = std::exchange(in_gap_, false);
  bytes_since_checkpoint_ = 0;
}

Recorder::State Recorder::state() const {
  const std::lock_guard lock(mutex_);
  State state = state_;
  state.backlogged = state.failure.ok() && queued_bytes_ > kBacklogBytes;
  state.needs_checkpoint = in_gap_ || bytes_since_checkpoint_ > kCheckpointBytes;
  return state;
}

void Recorder::SetWriter(uint64_t writer) {
  const std::lock_guard lock(disk_mutex_);
  if (folder_ && folder_->locked()) folder_->SetWriter(writer);
}

void Recorder::Flush(bool wait) {
  const std::lock_guard disk_lock(disk_mutex_);
  if (!folder_) return;
  std::unique_lock lock(mutex_);
  for (size_t count = queue_.size(); count > 0 && !queue_.empty(); --count) {
    if (const auto& promised = queue_.front().promised;
        !wait && promised.valid() &&
        promised.wait_for(std::chrono::seconds()) != std::future_status::ready)
      break;
    Batch batch = std::move(queue_.front());
    queue_.pop_front();
    queued_bytes_ -= batch.chunk.bytes();
    const uint64_t gaps = gaps_;
    lock.unlock();
    const absl::Status status = Write(batch);
    lock.lock();
    if (gaps_ != gaps) continue;
    state_.failure = status;
    if (!status.ok()) {
      queued_bytes_ += batch.chunk.bytes();
      return queue_.push_front(std::move(batch));
    }
    state_.durable = std::max(state_.durable, batch.last);
    state_.finished = state_.finished || batch.finish;
  }
  lock.unlock();
  if (unsealed_) Seal();
}

absl::Status Recorder::Write(Batch& batch) {
  if (batch.promised.valid()) batch.checkpoint = batch.promised.get();
  if (!folder_->locked()) SUREFOOT_RETURN_IF_ERROR(folder_->Create());
  if (!unwritten_map_.empty()) {
    SUREFOOT_RETURN_IF_ERROR(
        files::WriteWhole(folder_->path() / files::kRecordedMap, unwritten_map_));
    std::string().swap(unwritten_map_);
  }
  if (!writer_ && (batch.chunk.bytes() > 0 || (!batch.checkpoint && !folder_->HoldsSession()))) {
    SUREFOOT_ASSIGN_OR_RETURN(writer_, files::CreateRecording(folder_->Segment(segment_), start_));
    folder_->MarkNewest(segment_);
  }
  if (batch.chunk.bytes() > 0) SUREFOOT_RETURN_IF_ERROR(writer_->Write(batch.chunk));
  batch.chunk = {};
  if (writer_ && (batch.finish ||
                  (batch.checkpoint && (batch.after_gap || writer_->size() > kSegmentBytes)))) {
    writer_.reset();
    ++segment_;
    unsealed_ = true;
  }
  return batch.checkpoint ? WriteCheckpoint(*batch.checkpoint) : absl::OkStatus();
}

absl::Status Recorder::WriteCheckpoint(v1::Checkpoint& checkpoint) {
  if (!writer_) start_ = checkpoint.start();
  checkpoint.set_segment(segment_);
  checkpoint.set_offset(writer_ ? writer_->size() : 0);
  return folder_->Write(checkpoint);
}

void Recorder::Seal() {
  if (!folder_->locked()) return;
  unsealed_ = false;
  for (const uint32_t segment : folder_->Segments()) {
    // A file without a summary still reads from the front, and the next recorder tries again.
    if (!writer_ || segment != segment_) files::SealMcap(folder_->Segment(segment)).IgnoreError();
  }
}

std::optional<Claim> Recorder::Wanted() const {
  const std::lock_guard lock(disk_mutex_);
  return folder_ && folder_->locked() ? folder_->Wanted() : std::nullopt;
}

std::optional<SessionFolder> Recorder::Close() {
  Flush(true);
  const std::lock_guard lock(disk_mutex_);
  writer_.reset();
  if (folder_) Seal();
  return std::exchange(folder_, std::nullopt);
}

}  // namespace surefoot::storage
