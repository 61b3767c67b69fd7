#pragma once

#include <algorithm>
#include <cstdint>
#include <type_traits>
#include <vector>

#include "core/base/ring.h"
#include "core/estimate.h"

namespace surefoot::session {

// One kind of a session's output, numbered from its start. What has been sent is kept until the
// client confirms it, so that it can be sent again after a break.
template <typename T>
class Lane {
 public:
  // Flow control lets far less than this be on its way, so a client lacks nothing that is older.
  static constexpr size_t kMaxUnconfirmedBytes = size_t{8} << 20;

  static size_t Bytes([[maybe_unused]] const T& item) {
    if constexpr (std::is_same_v<T, ScanReport>)
      return sizeof item + (item.points.size() + item.cloud.size()) * sizeof item.points[0];
    if constexpr (std::is_same_v<T, Terrain>)
      return sizeof item + 2 * item.heights.size() * sizeof item.heights[0];
    return sizeof item;
  }

  uint64_t begin() const { return begin_; }
  uint64_t sent() const { return sent_; }
  uint64_t end() const { return begin_ + items_.size(); }
  size_t unsent() const { return end() - std::min(sent_, end()); }

  // For a lane that has had nothing.
  void StartAt(uint64_t count) { begin_ = sent_ = count; }

  void Take(std::vector<T>& items) {
    for (T& item : items) {
      if (sent_ > end()) {
        ++begin_;
      } else {
        items_.Extend() = std::move(item);
      }
    }
    items.clear();
  }

  // Passes the oldest unsent item to `send`.
  template <typename Send>
  void SendOne(Send send) {
    const T& item = items_[sent_++ - begin_];
    unconfirmed_bytes_ += Bytes(item);
    send(item);
    while (unconfirmed_bytes_ > kMaxUnconfirmedBytes && sent_ > begin_ + 1) Confirm(begin_ + 1);
  }

  // Passes over all but the newest `count` unsent items. Returns how many that was.
  size_t Skip(size_t count) {
    const size_t skipped = unsent() - std::min(count, unsent());
    for (size_t i = 0; i < skipped; ++i) SendOne([](const T&) {});
    return skipped;
  }

  void Confirm(uint64_t count) {
    for (; begin_ < std::min(count, sent_) && !items_.empty(); ++begin_, items_.PopFront()) {
      unconfirmed_bytes_ -= Bytes(items_.front());
      if constexpr (std::is_same_v<T, ScanReport>) items_.front() = {};
    }
  }

  // Carries on after the `count` items that the client has. After a crash that may be more than
  // there are, and those that are made again are not sent. Returns how many are gone for good.
  uint64_t Rewind(uint64_t count) {
    for (; begin_ < count && !items_.empty(); ++begin_) items_.PopFront();
    sent_ = std::max(count, begin_);
    unconfirmed_bytes_ = 0;
    return sent_ - count;
  }

  // From now on all that is made is sent.
  void StopSkipping() { sent_ = std::min(sent_, end()); }

  void CopyTo(std::vector<T>& items) const {
    for (size_t i = 0; i < items_.size(); ++i) items.push_back(items_[i]);
  }

 private:
  base::Ring<T> items_;
  uint64_t begin_ = 0;  // The number of the first of `items_`.
  uint64_t sent_ = 0;   // If it is past the end, `items_` is empty.
  size_t unconfirmed_bytes_ = 0;
};

}  // namespace surefoot::session
