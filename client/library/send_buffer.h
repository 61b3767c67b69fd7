// Internal.
#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <string>

namespace surefoot {

// A stream's requests, as their bytes, from when they are made until they are acknowledged.
// Measurements are numbered from 1. Not thread safe.
class SendBuffer {
 public:
  struct Batch {
    std::shared_ptr<std::string> bytes;  // Unchanged once it has been sent.
    uint64_t first = 0;
    uint64_t count = 0;
    bool open = false;  // To more measurements.
    bool finish = false;
  };

  explicit SendBuffer(size_t capacity) : capacity_(capacity) {}

  // Returns whether `bytes` more fit. If `forget`, it first forgets as much as it must of what has
  // been sent.
  bool MakeRoom(size_t bytes, bool forget);

  // Requests that are joined end to end are one request.
  void Add(std::string bytes, uint64_t count, bool finish);

  // The next to send. Null if there is none, or if too much is unanswered.
  const Batch* Take();

  void Acknowledge(uint64_t sequence);
  void Answer(uint64_t sequence);

  // Takes all that comes after `sequence` to be unsent.
  void Rewind(uint64_t sequence);

  size_t unsent() const { return batches_.size() - sent_; }
  uint64_t added() const { return added_; }
  uint64_t forgotten() const { return forgotten_; }

 private:
  struct Unanswered {
    uint64_t last = 0;
    size_t bytes = 0;
  };

  void PopFront();

  const size_t capacity_;
  std::deque<Batch> batches_;
  size_t sent_ = 0;  // Of `batches_`.
  size_t bytes_ = 0;
  std::deque<Unanswered> unanswered_;
  size_t unanswered_bytes_ = 0;
  uint64_t added_ = 0;
  uint64_t forgotten_ = 0;
};

}  // namespace surefoot
