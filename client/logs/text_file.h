#pragma once

#include <cstdint>
#include <filesystem>
#include <istream>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

struct UConverter;

namespace surefoot::logs {

// Reads a text file line by line in constant memory, as UTF-8, with any line ends. It is in the
// encoding that its byte-order mark names, or else in UTF-8.
class TextFile {
 public:
  static constexpr size_t kMaxLineBytes = size_t{16} << 20;

  static absl::StatusOr<TextFile> Open(const std::filesystem::path& path);
  TextFile(std::unique_ptr<std::istream> input, std::string name, uint64_t size);

  // The next line, valid until the next call. Nothing at the end, or after an error.
  std::optional<std::string_view> Next();

  const absl::Status& status() const { return status_; }
  const std::string& name() const { return name_; }
  int64_t line_number() const { return line_number_; }
  bool line_was_ended() const { return line_was_ended_; }
  double progress() const;

 private:
  // Appends more text to the buffer. Returns false at the end.
  bool Refill();

  std::unique_ptr<std::istream> input_;
  std::string name_;
  uint64_t size_;
  uint64_t bytes_read_ = 0;
  std::shared_ptr<UConverter> converter_;  // Null for a file without a byte-order mark.
  std::string buffer_;
  size_t position_ = 0;
  bool after_carriage_return_ = false;
  int64_t line_number_ = 0;
  bool line_was_ended_ = true;
  absl::Status status_;
};

// All of a small file, with "\n" line ends.
absl::StatusOr<std::string> ReadText(const std::filesystem::path& path);

}  // namespace surefoot::logs
