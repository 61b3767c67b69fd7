// Internal.
#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <string>

namespace surefoot::library {

// A stream's requests, as their bytes, from when they are made until they are acknowledged.
// Measurements are numbered from 1 as they are first sent. Not thread safe.
class SendBuffer {
 public:
  using Clock = std::chrono::steady_clock;

  // The longest that anything waits for company.
  static constexpr std::chrono::milliseconds kLongestHold{20};

  enum class Kind : uint8_t {
    kHeld,  // Samples that yield no estimate, and can wait for one that does.
    kDue,
    kScan,
    kFlush,
    kFinish,
  };

  // What to write next.
  struct Piece {
    std::shared_ptr<const std::string> bytes;
    size_t offset = 0;
    size_t size = 0;
    uint64_t first = 0;
    bool part = false;       // The bytes are a part of a scan's request.
    bool parts_end = false;  // That scan follows these measurements.
  };

  explicit SendBuffer(size_t capacity) : capacity_(capacity) {}

  // Returns whether `bytes` more fit. If `forget`, it first forgets as much as it must of what has
  // been sent.
  bool MakeRoom(size_t bytes, bool forget);

  // Drops the oldest scans that were never sent, until `bytes` more fit. Returns how many.
  uint64_t DropScans(size_t bytes);

  // Requests that are joined end to end are one request.
  void Add(std::string bytes, uint64_t count, Kind kind, Clock::time_point now);

  // Nothing if nothing is due, or too much is unanswered. With `in_parts`, a scan goes a part at a
  // time, and samples overtake it.
  std::optional<Piece> Take(bool in_parts, Clock::time_point now);

  void Acknowledge(uint64_t sequence);
  void Answer(uint64_t sequence);
  void AnswerParts(uint64_t bytes) { parts_answered_ = bytes; }

  // For a new stream: takes all that comes after `sequence` to be unsent.
  void Rewind(uint64_t sequence);

  // The number that the last flush to be sent waits for, if any is unanswered.
  std::optional<uint64_t> flush() const {
    return flushes_.empty() ? std::nullopt : std::optional(flushes_.back());
  }
  void Flushed(uint64_t sequence);
  uint64_t flushes_done() const { return flushes_done_; }

  size_t unsent() const { return numbered_.size() - sent_ + waiting_.size(); }
  bool all_sent() const { return unsent() == 0 && !upload_; }
  uint64_t numbered() const { return count_; }
  uint64_t oldest() const { return numbered_.empty() ? count_ + 1 : numbered_.front().first; }
  uint64_t forgotten() const { return forgotten_; }

 private:
  struct Batch {
    std::shared_ptr<std::string> bytes;  // Unchanged once it has a number.
    uint64_t count = 0;
    Kind kind = Kind::kDue;
    Clock::time_point since;
    uint64_t first = 0;

    bool EndsBy(uint64_t sequence) const {
      return kind != Kind::kFinish && first + count - 1 <= sequence;
    }
  };
  struct Unanswered {
    uint64_t last = 0;
    size_t bytes = 0;
  };

  bool Fits(const Batch& batch) const;
  void Number(Batch batch);
  Piece SendNumbered();
  std::optional<Piece> TakePart(Clock::time_point now);
  void EndParts(Piece& piece);
  void PopFront();

  const size_t capacity_;
  size_t bytes_ = 0;
  std::deque<Batch> waiting_;
  std::deque<Batch> numbered_;
  size_t sent_ = 0;  // Of `numbered_`.
  uint64_t count_ = 0;
  uint64_t forgotten_ = 0;
  std::deque<Unanswered> unanswered_;
  size_t unanswered_bytes_ = 0;
  std::deque<uint64_t> flushes_;
  uint64_t flushes_done_ = 0;

  std::optional<Batch> upload_;  // The scan that is going in parts.
  size_t uploaded_ = 0;
  uint64_t parts_sent_ = 0;  // Bytes, in this stream.
  uint64_t parts_answered_ = 0;
};

}  // namespace surefoot::library
