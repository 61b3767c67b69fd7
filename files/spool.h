#pragma once

#include <sys/mman.h>

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <type_traits>

#include "core/base/status.h"
#include "files/file.h"

namespace surefoot::files {

// A list too long for memory, kept in a temporary file. Items are copied as their bytes.
template <typename T>
class Spool {
  static_assert(std::is_trivially_destructible_v<T>);

 public:
  absl::Status Add(const T& item) {
    buffer_.append(reinterpret_cast<const char*>(&item), sizeof item);
    return buffer_.size() < kBufferBytes ? absl::OkStatus() : Flush();
  }

  size_t size() const { return (written_ + buffer_.size()) / sizeof(T); }

  // Calls `take` with each item, a piece at a time.
  template <typename Take>
  void ForEach(Take take) const {
    const auto take_all = [&](const std::string& piece) {
      for (size_t at = 0; at < piece.size(); at += sizeof(T)) {
        T item;
        piece.copy(reinterpret_cast<char*>(&item), sizeof item, at);
        take(item);
      }
    };
    for (uint64_t at = 0; at < written_; at += kBufferBytes)
      take_all(file_->Read(at, kBufferBytes));
    take_all(buffer_);
  }

  // Likewise, and empties the list.
  template <typename Take>
  void Drain(Take take) {
    ForEach(take);
    *this = {};
  }

  // All the items, paged in as they are read. Valid until the next call.
  absl::StatusOr<std::span<const T>> View() {
    if (size() == 0) return std::span<const T>();
    SUREFOOT_RETURN_IF_ERROR(Flush());
    void* address = mmap(nullptr, written_, PROT_READ, MAP_SHARED, file_->descriptor(), 0);
    if (address == MAP_FAILED)
      return absl::ResourceExhaustedError(
          "a temporary file is too large to read. Give less input.");
    mapping_.reset(address, [size = written_](void* mapped) { munmap(mapped, size); });
    return std::span(static_cast<const T*>(address), size());
  }

 private:
  static constexpr size_t kBufferBytes = 1024 * sizeof(T);

  absl::Status Flush() {
    if (!file_) {
      SUREFOOT_ASSIGN_OR_RETURN(file_, File::Temporary());
    }
    SUREFOOT_RETURN_IF_ERROR(file_->Write(written_, buffer_));
    written_ += buffer_.size();
    buffer_.clear();
    return absl::OkStatus();
  }

  std::optional<File> file_;
  uint64_t written_ = 0;
  std::string buffer_;
  std::shared_ptr<void> mapping_;
};

}  // namespace surefoot::files
