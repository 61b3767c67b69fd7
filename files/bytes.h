// Reading little-endian records whose lengths cannot be trusted.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <istream>
#include <memory>
#include <string>
#include <string_view>

#include "files/decompress.h"

namespace surefoot::files {

// Past the end it gives zeros and empty strings, and is no longer ok.
class Bytes {
 public:
  explicit Bytes(std::string_view data) : rest_(data) {}

  std::string_view Take(uint64_t size) {
    ok_ = ok_ && size <= rest_.size();
    if (!ok_) return {};
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }

  template <typename T>
  T Read() {
    T value{};
    if (const std::string_view bytes = Take(sizeof value); ok_)
      std::memcpy(&value, bytes.data(), sizeof value);
    return value;
  }

  // With a 32-bit length in front.
  std::string_view String() { return Take(Read<uint32_t>()); }

  bool ok() const { return ok_; }
  std::string_view rest() const { return rest_; }

 private:
  std::string_view rest_;
  bool ok_ = true;
};

class BinaryFile {
 public:
  explicit BinaryFile(std::unique_ptr<std::istream> file)
      : file_(std::move(file)),
        size_(std::max<std::streamoff>(0, file_->seekg(0, std::ios::end).tellg())) {}

  uint64_t size() const { return size_; }

  // Appends as much of the range as the file has, up to kMaxBlockBytes. Returns whether that is
  // all.
  bool Append(uint64_t position, uint64_t size, std::string& bytes) {
    const size_t start = bytes.size();
    bytes.resize(start +
                 std::min({size, size_ - std::min(position, size_), uint64_t{kMaxBlockBytes}}));
    file_->clear();
    file_->seekg(static_cast<std::streamoff>(position))
        .read(bytes.data() + start, static_cast<std::streamsize>(bytes.size() - start));
    bytes.resize(start + file_->gcount());
    return bytes.size() - start == size;
  }

 private:
  std::unique_ptr<std::istream> file_;
  uint64_t size_;
};

// Messages outside chunks are gathered into blocks of about this size.
inline constexpr size_t kLooseBlockBytes = size_t{1} << 20;

}  // namespace surefoot::files
