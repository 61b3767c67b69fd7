#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

namespace surefoot::base {

// A queue with random access that, unlike std::deque, stops allocating once it has reached its
// working size. A popped element stays alive until its slot is used again.
template <typename T>
class Ring {
 public:
  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T& operator[](size_t i) { return slots_[(head_ + i) & (slots_.size() - 1)]; }
  const T& operator[](size_t i) const { return slots_[(head_ + i) & (slots_.size() - 1)]; }
  T& front() { return (*this)[0]; }
  const T& front() const { return (*this)[0]; }
  T& back() { return (*this)[size_ - 1]; }
  const T& back() const { return (*this)[size_ - 1]; }

  // Appends a slot that holds whatever it held last, so that its buffers can be reused.
  T& Extend() {
    if (size_ == slots_.size()) {
      std::vector<T> larger(std::max<size_t>(4, 2 * size_));
      for (size_t i = 0; i < size_; ++i) larger[i] = std::move((*this)[i]);
      slots_ = std::move(larger);
      head_ = 0;
    }
    ++size_;
    return back();
  }
  void PushBack(const T& value) { Extend() = value; }

  // Starts to load the slot that Extend will give. In a long ring it has left the cache.
  void PrefetchNext() const {
    constexpr size_t kCacheLineBytes = 64;
    if (size_ == slots_.size()) return;
    const auto* slot = reinterpret_cast<const char*>(&(*this)[size_]);
    for (size_t offset = 0; offset < sizeof(T); offset += kCacheLineBytes)
      __builtin_prefetch(slot + offset, 1);
  }
  void PushFront(const T& value) {
    Extend();  // Only to make room.
    head_ = (head_ - 1) & (slots_.size() - 1);
    front() = value;
  }
  void PopFront() {
    head_ = (head_ + 1) & (slots_.size() - 1);
    --size_;
  }
  void Clear() { size_ = 0; }

  // Named as in the standard containers, for archives. New elements are as Extend leaves them.
  void resize(size_t size) {
    while (size_ < size) Extend();
    size_ = size;
  }

  // The index of the first element that is not `before`, or size(). The ring must be sorted so.
  template <typename Predicate>
  size_t PartitionPoint(Predicate before) const {
    size_t low = 0;
    size_t high = size_;
    while (low < high) {
      const size_t middle = (low + high) / 2;
      if (before((*this)[middle])) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

 private:
  std::vector<T> slots_;  // A power of two in size.
  size_t head_ = 0;
  size_t size_ = 0;
};

}  // namespace surefoot::base
