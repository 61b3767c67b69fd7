#include "client/logs/text_file.h"

#include <unicode/ucnv.h>
#include <unicode/unistr.h>

#include <algorithm>
#include <cerrno>
#include <fstream>

#include "core/base/status.h"

namespace surefoot::logs {
namespace {

constexpr size_t kBlockBytes = size_t{1} << 16;

// Takes the byte-order mark off a file's first bytes. Null if there is none.
std::shared_ptr<UConverter> ConverterForMark(std::string& bytes) {
  UErrorCode error = U_ZERO_ERROR;
  int32_t mark_bytes = 0;
  const char* encoding = ucnv_detectUnicodeSignature(
      bytes.data(), static_cast<int32_t>(bytes.size()), &mark_bytes, &error);
  if (encoding == nullptr) return nullptr;
  bytes.erase(0, mark_bytes);
  return {ucnv_open(encoding, &error), ucnv_close};
}

// The converter keeps a character that the end of `bytes` cuts, for the next call.
std::string ToUtf8(UConverter& converter, const std::string& bytes) {
  std::u16string units(bytes.size() + U16_MAX_LENGTH, 0);
  const char* from = bytes.data();
  char16_t* to = units.data();
  UErrorCode error = U_ZERO_ERROR;
  ucnv_toUnicode(&converter, &to, to + units.size(), &from, from + bytes.size(), nullptr,
                 /*flush=*/0, &error);
  std::string text;
  icu::UnicodeString(units.data(), static_cast<int32_t>(to - units.data())).toUTF8String(text);
  return text;
}

}  // namespace

absl::StatusOr<TextFile> TextFile::Open(const std::filesystem::path& path) {
  std::error_code error;
  if (std::filesystem::is_directory(path, error))
    return base::BadInput(path.string(), ": it is a folder. Give a file.");
  auto input = std::make_unique<std::ifstream>(path, std::ios::binary);
  if (!*input) {
    return base::BadInput(path.string(), ": cannot be read (",
                          std::generic_category().message(errno), "). Check the path.");
  }
  const uint64_t size = std::filesystem::file_size(path, error);
  return TextFile(std::move(input), path.string(), error ? 0 : size);
}

TextFile::TextFile(std::unique_ptr<std::istream> input, std::string name, uint64_t size)
    : input_(std::move(input)), name_(std::move(name)), size_(size) {}

std::optional<std::string_view> TextFile::Next() {
  size_t end = buffer_.find('\n', position_);
  while (end == std::string::npos) {
    buffer_.erase(0, std::exchange(position_, 0));
    const size_t searched = buffer_.size();
    if (searched > kMaxLineBytes) {
      status_ = base::BadInput(name_, ", line ", line_number_ + 1, ": it is longer than ",
                               kMaxLineBytes >> 20, " MiB. Is this a text file?");
    }
    if (!status_.ok() || !Refill()) break;
    end = buffer_.find('\n', searched);
  }
  if (!status_.ok() || position_ == buffer_.size()) return std::nullopt;
  line_was_ended_ = end != std::string::npos;
  end = std::min(end, buffer_.size());
  const std::string_view line = std::string_view(buffer_).substr(position_, end - position_);
  position_ = std::min(end + 1, buffer_.size());
  ++line_number_;
  return line;
}

double TextFile::progress() const {
  return size_ == 0 ? 0 : static_cast<double>(bytes_read_) / static_cast<double>(size_);
}

bool TextFile::Refill() {
  std::string block(kBlockBytes, '\0');
  input_->read(block.data(), kBlockBytes);
  block.resize(input_->gcount());
  if (input_->bad()) status_ = base::BadInput(name_, ": reading it failed. Check the disk.");
  if (block.empty()) return false;
  if (std::exchange(bytes_read_, bytes_read_ + block.size()) == 0)
    converter_ = ConverterForMark(block);
  if (converter_ != nullptr) block = ToUtf8(*converter_, block);
  if (!after_carriage_return_ && block.find('\r') == std::string::npos) {
    buffer_ += block;
    return true;
  }
  for (const char c : block) {
    if (c != '\n' || !after_carriage_return_) buffer_ += c == '\r' ? '\n' : c;
    after_carriage_return_ = c == '\r';
  }
  return true;
}

absl::StatusOr<std::string> ReadText(const std::filesystem::path& path) {
  SUREFOOT_ASSIGN_OR_RETURN(TextFile file, TextFile::Open(path));
  std::string text;
  while (const std::optional<std::string_view> line = file.Next()) {
    text.append(*line) += '\n';
    if (text.size() > TextFile::kMaxLineBytes) {
      return base::BadInput(path.string(), ": it is larger than ", TextFile::kMaxLineBytes >> 20,
                            " MiB. Is it the right file?");
    }
  }
  SUREFOOT_RETURN_IF_ERROR(file.status());
  return text;
}

}  // namespace surefoot::logs
