#pragma once

#include <optional>
#include <utility>

#include "core/base/archive.h"
#include "core/base/ring.h"
#include "core/health/monitor.h"

namespace surefoot::timing {

// A driver may send each reading several times, for up to this long.
inline constexpr Stamp kLongestHold = std::chrono::milliseconds(40);

inline constexpr const char* kOutOfOrder =
    "a sample's stamp repeats or runs backwards, so it was skipped. Stamp each sample when it is "
    "measured.";
inline constexpr const char* kNotFinite =
    "a sample holds NaN or an impossible value, so it was skipped. Check its driver.";

// One stream's messages, waiting in order of stamp for the IMU to reach them. It is bounded, and
// never holds up another stream.
template <typename Message>
class Inbox {
 public:
  Inbox(Sensor sensor, size_t capacity, health::Monitor& monitor)
      : sensor_(sensor), capacity_(capacity), monitor_(monitor) {}

  void Push(Message message) {
    if (last_ >= message.stamp)
      return monitor_.Reject(sensor_, health::Kind::kBadSample, kOutOfOrder);
    if (queue_.size() == capacity_) {
      Pop();
      monitor_.Drop(sensor_, health::Kind::kLate,
                    "its messages pile up ahead of the IMU's. Check that both use one clock.");
    }
    last_ = message.stamp;
    queue_.Extend() = std::move(message);
    monitor_.Heard(sensor_);
  }

  bool empty() const { return queue_.empty(); }
  size_t size() const { return queue_.size(); }
  const Message& operator[](size_t i) const { return queue_[i]; }
  bool Due(Stamp now) const { return !queue_.empty() && queue_.front().stamp <= now; }
  std::optional<Stamp> Next() const {
    return queue_.empty() ? std::nullopt : std::optional(queue_.front().stamp);
  }

  Message Pop() {
    Message message = std::move(queue_.front());
    queue_.PopFront();
    return message;
  }

  void PutBack(const Message& message) { queue_.PushFront(message); }

  // Drops what is waiting and takes any stamp again.
  void Clear() {
    for (; !queue_.empty(); Pop()) monitor_.Drop(sensor_);
    last_.reset();
  }

  void Serialize(base::Archive archive) {
    archive.Lasting("waiting", queue_);
    archive.Lasting("last", last_);
  }

 private:
  Sensor sensor_;
  size_t capacity_;
  health::Monitor& monitor_;
  base::Ring<Message> queue_;
  std::optional<Stamp> last_;
};

// The earlier of two stamps, either of which may be missing.
inline std::optional<Stamp> Earliest(std::optional<Stamp> a, std::optional<Stamp> b) {
  return !a || (b && *b < *a) ? b : a;
}

}  // namespace surefoot::timing
