#include "client/library/send_buffer.h"

#include <algorithm>

#include "proto/limits.h"

namespace surefoot {
namespace {

// Measurements that pile up behind a write are sent together, up to about this much.
constexpr size_t kBatchBytes = size_t{32} << 10;

bool EndsBy(const SendBuffer::Batch& batch, uint64_t sequence) {
  return !batch.finish && batch.first + batch.count - 1 <= sequence;
}

}  // namespace

bool SendBuffer::MakeRoom(size_t bytes, bool forget) {
  for (; forget && bytes <= capacity_ && bytes_ + bytes > capacity_ && sent_ > 0; PopFront())
    forgotten_ += batches_.front().count;
  return bytes_ + bytes <= capacity_;
}

void SendBuffer::Add(std::string bytes, uint64_t count, bool finish) {
  bytes_ += bytes.size();
  if (!batches_.empty() && batches_.back().open &&
      batches_.back().bytes->size() + bytes.size() <= kBatchBytes) {
    *batches_.back().bytes += bytes;
  } else {
    batches_.push_back({.bytes = std::make_shared<std::string>(std::move(bytes)),
                        .first = added_ + 1,
                        .open = true});
  }
  batches_.back().count += count;
  batches_.back().finish = finish;
  added_ += count;
}

const SendBuffer::Batch* SendBuffer::Take() {
  if (unsent() == 0) return nullptr;
  Batch& batch = batches_[sent_];
  if (unanswered_bytes_ > 0 && unanswered_bytes_ + batch.bytes->size() > kInputWindowBytes)
    return nullptr;
  // The server reads a large scan through before it says anything, so samples may follow it.
  const size_t bytes = batch.count == 0 ? 0 : std::min(batch.bytes->size(), kInputWindowBytes / 2);
  unanswered_.push_back({batch.first + batch.count - 1, bytes});
  unanswered_bytes_ += bytes;
  ++sent_;
  batch.open = false;
  return &batch;
}

void SendBuffer::Acknowledge(uint64_t sequence) {
  while (sent_ > 0 && EndsBy(batches_.front(), sequence)) PopFront();
}

void SendBuffer::Answer(uint64_t sequence) {
  for (; !unanswered_.empty() && unanswered_.front().last <= sequence; unanswered_.pop_front())
    unanswered_bytes_ -= unanswered_.front().bytes;
}

void SendBuffer::Rewind(uint64_t sequence) {
  Answer(added_);
  const auto unsent = std::ranges::find_if(
      batches_, [&](const Batch& batch) { return batch.open || !EndsBy(batch, sequence); });
  sent_ = unsent - batches_.begin();
}

void SendBuffer::PopFront() {
  bytes_ -= batches_.front().bytes->size();
  batches_.pop_front();
  --sent_;
}

}  // namespace surefoot
