#include "client/library/send_buffer.h"

#include <algorithm>
#include <utility>

#include "proto/limits.h"

namespace surefoot::library {
namespace {

// Measurements that pile up behind a write are sent together, up to about this much.
constexpr size_t kBatchBytes = size_t{32} << 10;

// A sample waits for at most one part, which on one computer takes a few tens of microseconds.
constexpr size_t kPartBytes = size_t{48} << 10;

bool IsSamples(SendBuffer::Kind kind) { return kind <= SendBuffer::Kind::kDue; }

}  // namespace

bool SendBuffer::MakeRoom(size_t bytes, bool forget) {
  for (; forget && bytes <= capacity_ && bytes_ + bytes > capacity_ && sent_ > 0; PopFront())
    forgotten_ += numbered_.front().count;
  return bytes_ + bytes <= capacity_;
}

uint64_t SendBuffer::DropScans(size_t bytes) {
  uint64_t dropped = 0;
  for (auto each = waiting_.begin(); bytes <= capacity_ && bytes_ + bytes > capacity_; ++dropped) {
    each = std::ranges::find(each, waiting_.end(), Kind::kScan, &Batch::kind);
    if (each == waiting_.end()) break;
    bytes_ -= each->bytes->size();
    each = waiting_.erase(each);
  }
  return dropped;
}

void SendBuffer::Add(std::string bytes, uint64_t count, Kind kind, Clock::time_point now) {
  bytes_ += bytes.size();
  if (waiting_.empty() || !IsSamples(kind) || !IsSamples(waiting_.back().kind) ||
      waiting_.back().bytes->size() + bytes.size() > kBatchBytes)
    return waiting_.push_back({std::make_shared<std::string>(std::move(bytes)), count, kind, now});
  Batch& last = waiting_.back();
  *last.bytes += bytes;
  last.count += count;
  last.kind = std::max(last.kind, kind);
}

bool SendBuffer::Fits(const Batch& batch) const {
  return unanswered_bytes_ == 0 ||
         unanswered_bytes_ + batch.bytes->size() <= proto::kInputWindowBytes;
}

void SendBuffer::Number(Batch batch) {
  batch.first = count_ + 1;
  count_ += batch.count;
  if (batch.kind == Kind::kFlush) flushes_.push_back(count_);
  numbered_.push_back(std::move(batch));
}

SendBuffer::Piece SendBuffer::SendNumbered() {
  const Batch& batch = numbered_[sent_++];
  // The server reads a large scan through before it says anything, so samples may follow it.
  const size_t bytes =
      batch.count == 0 ? 0 : std::min(batch.bytes->size(), proto::kInputWindowBytes / 2);
  unanswered_.push_back({batch.first + batch.count - 1, bytes});
  unanswered_bytes_ += bytes;
  return {batch.bytes, 0, batch.bytes->size(), batch.first};
}

std::optional<SendBuffer::Piece> SendBuffer::Take(bool in_parts, Clock::time_point now) {
  if (sent_ < numbered_.size())
    return Fits(numbered_[sent_]) ? std::optional(SendNumbered()) : std::nullopt;

  // A backlog goes in order: overtaking is only for a scan that is fresh.
  if (in_parts && !upload_ && !waiting_.empty() && waiting_.front().kind == Kind::kScan &&
      waiting_.front().bytes->size() > kPartBytes && now - waiting_.front().since < kLongestHold &&
      Fits(waiting_.front())) {
    upload_ = std::move(waiting_.front());
    waiting_.pop_front();
  }
  if (!waiting_.empty() && (!upload_ || IsSamples(waiting_.front().kind)) &&
      Fits(waiting_.front()) &&
      (waiting_.front().kind != Kind::kHeld || waiting_.size() > 1 ||
       now - waiting_.front().since > kLongestHold)) {
    Number(std::move(waiting_.front()));
    waiting_.pop_front();
    Piece piece = SendNumbered();
    if (upload_ && uploaded_ == upload_->bytes->size()) EndParts(piece);
    return piece;
  }
  return upload_ ? TakePart(now) : std::nullopt;
}

std::optional<SendBuffer::Piece> SendBuffer::TakePart(Clock::time_point now) {
  // On a slow link, waiting for each part would cost more than it saves.
  const bool hurry = now - upload_->since > kLongestHold ||
                     (!waiting_.empty() && !IsSamples(waiting_.front().kind));
  const size_t left = upload_->bytes->size() - uploaded_;
  if (!hurry && (left == 0 || parts_answered_ < parts_sent_)) return std::nullopt;
  Piece piece = {upload_->bytes, uploaded_, hurry ? left : std::min(left, kPartBytes), count_ + 1,
                 true};
  uploaded_ += piece.size;
  parts_sent_ += piece.size;
  if (hurry) EndParts(piece);
  return piece;
}

void SendBuffer::EndParts(Piece& piece) {
  piece.parts_end = true;
  Number(*std::exchange(upload_, std::nullopt));
  uploaded_ = 0;
  SendNumbered();
}

void SendBuffer::Acknowledge(uint64_t sequence) {
  while (sent_ > 0 && numbered_.front().EndsBy(sequence)) PopFront();
}

void SendBuffer::Answer(uint64_t sequence) {
  for (; !unanswered_.empty() && unanswered_.front().last <= sequence; unanswered_.pop_front())
    unanswered_bytes_ -= unanswered_.front().bytes;
}

void SendBuffer::Rewind(uint64_t sequence) {
  Answer(count_);
  sent_ =
      std::ranges::find_if(numbered_, [&](const Batch& batch) { return !batch.EndsBy(sequence); }) -
      numbered_.begin();
  if (upload_) waiting_.push_front(*std::exchange(upload_, std::nullopt));
  uploaded_ = parts_sent_ = parts_answered_ = 0;
}

void SendBuffer::Flushed(uint64_t sequence) {
  for (; !flushes_.empty() && flushes_.front() <= sequence; flushes_.pop_front()) ++flushes_done_;
}

void SendBuffer::PopFront() {
  bytes_ -= numbered_.front().bytes->size();
  numbered_.pop_front();
  --sent_;
}

}  // namespace surefoot::library
