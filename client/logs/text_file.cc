#include "client/logs/text_file.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <fstream>

#include "core/base/status.h"

namespace surefoot {
namespace {

using std::string_view_literals::operator""sv;

constexpr size_t kBlockBytes = size_t{1} << 16;

// Decodes as much of `bytes` as is whole, and leaves the rest there.
bool Decode(const std::string& encoding, std::string& bytes, std::string& text) {
  text.resize(2 * bytes.size());
  char* from = bytes.data();
  char* to = text.data();
  size_t from_left = bytes.size();
  size_t to_left = text.size();
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  const bool ok = iconv(converter, &from, &from_left, &to, &to_left) != static_cast<size_t>(-1) ||
                  errno == EINVAL;
  iconv_close(converter);
  text.resize(text.size() - to_left);
  bytes.erase(0, bytes.size() - from_left);
  return ok;
}

}  // namespace

absl::StatusOr<TextFile> TextFile::Open(const std::filesystem::path& path) {
  std::error_code error;
  if (std::filesystem::is_directory(path, error))
    return BadInput(path.string(), ": it is a folder. Give a file.");
  auto input = std::make_unique<std::ifstream>(path, std::ios::binary);
  if (!*input) {
    return BadInput(path.string(), ": cannot be read (", std::generic_category().message(errno),
                    "). Check the path.");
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
      status_ = BadInput(name_, ", line ", line_number_ + 1, ": it is longer than ",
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
  if (input_->bad()) status_ = BadInput(name_, ": reading it failed. Check the disk.");
  if (block.empty()) return false;
  if (std::exchange(bytes_read_, bytes_read_ + block.size()) == 0) DetectEncoding(block);
  if (!encoding_.empty()) {
    undecoded_ += block;
    if (!Decode(encoding_, undecoded_, block)) {
      status_ = BadInput(name_, ": it starts as ", encoding_,
                         " but does not go on so. Save it as UTF-8.");
    }
  }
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

void TextFile::DetectEncoding(std::string& bytes) {
  constexpr std::array<std::pair<std::string_view, const char*>, 5> kMarks = {
      {{"\xEF\xBB\xBF", ""},
       {"\xFF\xFE\0\0"sv, "UTF-32LE"},
       {"\0\0\xFE\xFF"sv, "UTF-32BE"},
       {"\xFF\xFE", "UTF-16LE"},
       {"\xFE\xFF", "UTF-16BE"}}};
  for (const auto& [mark, encoding] : kMarks) {
    if (!bytes.starts_with(mark)) continue;
    bytes.erase(0, mark.size());
    encoding_ = encoding;
    return;
  }
  // Without a mark, UTF-16 shows as a zero beside each ASCII letter.
  if (bytes.size() >= 4 && (bytes[0] == 0) != (bytes[1] == 0) &&
      (bytes[0] == 0) == (bytes[2] == 0)) {
    encoding_ = bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
  }
}

absl::StatusOr<std::string> ReadText(const std::filesystem::path& path) {
  SUREFOOT_ASSIGN_OR_RETURN(TextFile file, TextFile::Open(path));
  std::string text;
  while (const std::optional<std::string_view> line = file.Next()) {
    text.append(*line) += '\n';
    if (text.size() > TextFile::kMaxLineBytes) {
      return BadInput(path.string(), ": it is larger than ", TextFile::kMaxLineBytes >> 20,
                      " MiB. Is it the right file?");
    }
  }
  SUREFOOT_RETURN_IF_ERROR(file.status());
  return text;
}

}  // namespace surefoot
