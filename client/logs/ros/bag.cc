#include "client/logs/ros/bag.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <fstream>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_replace.h"
#include "files/decompress.h"

namespace surefoot::ros {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kZstdMagic = "\x28\xB5\x2F\xFD";
constexpr std::string_view kSqliteMagic = "SQLite format 3";
constexpr size_t kRecentBlocks = 8;
constexpr size_t kRecentBytes = size_t{64} << 20;

// A whole file is decompressed to disk, and may grow by this factor at most.
constexpr uint64_t kMaxFileRatio = 1000;

std::string StartOf(const fs::path& path) {
  std::string start(16, '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  return start;
}

absl::StatusOr<std::unique_ptr<files::Container>> OpenPlain(const fs::path& path) {
  auto file = std::make_unique<std::ifstream>(path, std::ios::binary);
  if (!*file) return base::BadInput("cannot be read. Check its permissions.");
  const std::string start = StartOf(path);
  if (start.starts_with(kRos1Magic)) return Ros1Container(std::move(file));
  if (start.starts_with(files::kMcapMagic)) return files::McapContainer(std::move(file));
  if (start.starts_with(kSqliteMagic)) return SqliteContainer(path);
  return base::BadInput(
      "it is not a ROS 1 bag, an MCAP or a ROS 2 SQLite file. Give one of those, or a log folder.");
}

absl::StatusOr<std::unique_ptr<files::Container>> OpenCompressed(const fs::path& path) {
  std::error_code error;
  const uint64_t size = fs::file_size(path, error);
  std::string plain = fs::temp_directory_path(error) / "surefoot-XXXXXX";
  const int input = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  const int output = mkstemp(plain.data());
  void* bytes = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, input, 0);
  // The container keeps the plain file open, so its name can go at once.
  const absl::Cleanup tidy = [&] {
    if (bytes != MAP_FAILED) munmap(bytes, size);
    close(input);
    close(output);
    fs::remove(plain, error);
  };
  bool room = bytes != MAP_FAILED && output >= 0;
  uint64_t written = 0;
  const auto take = [&](std::string_view piece) {
    return room = (written += piece.size()) <= kMaxFileRatio * size &&
                  write(output, piece.data(), piece.size()) == std::ssize(piece);
  };
  if (room)
    SUREFOOT_RETURN_IF_ERROR(
        files::Decompress("zstd", {static_cast<const char*>(bytes), size}, take).status());
  if (!room)
    return base::BadInput("it cannot be decompressed into the temporary folder, or grows over ",
                          kMaxFileRatio, " times. Run unzstd on it first.");
  return OpenPlain(plain);
}

}  // namespace

std::vector<fs::path> Bag::FilesAt(const fs::path& path) {
  std::error_code error;
  if (!fs::is_directory(path, error)) return {path};
  std::vector<fs::path> files;
  for (const auto& entry : fs::directory_iterator(path, error)) {
    const std::string file = entry.path().filename();
    if (file.starts_with('.')) continue;
    for (const std::string ending : {".bag", ".bag.active", ".mcap", ".db3"}) {
      // Playing a compressed bag leaves its plain twin beside it.
      if (file.ends_with(ending) ||
          (file.ends_with(ending + ".zstd") && !fs::exists(path / entry.path().stem(), error)))
        files.push_back(entry.path());
    }
  }
  // Parts are numbered without padding: _2 comes before _10.
  std::ranges::sort(files, [](const fs::path& a, const fs::path& b) {
    return strverscmp(a.c_str(), b.c_str()) < 0;
  });
  return files;
}

bool Bag::IsAt(const fs::path& path) {
  const std::vector<fs::path> files = FilesAt(path);
  std::error_code error;
  // Looking into a pipe would use up its start.
  if (files.empty() || !fs::is_regular_file(files[0], error)) return false;
  const std::string start = StartOf(files[0]);
  return std::ranges::any_of(std::array{kRos1Magic, files::kMcapMagic, kSqliteMagic, kZstdMagic},
                             [&](std::string_view magic) { return start.starts_with(magic); });
}

absl::StatusOr<std::shared_ptr<Bag>> Bag::Open(const fs::path& path, const logs::Warn& warn) {
  auto bag = std::make_shared<Bag>();
  bag->name = path;
  for (const fs::path& file : FilesAt(path)) {
    auto container = StartOf(file).starts_with(kZstdMagic) ? OpenCompressed(file) : OpenPlain(file);
    const absl::Status status =
        container.ok() ? bag->Add(*std::move(container), file, warn) : container.status();
    if (status.ok()) continue;
    // A crash can leave the last part too short to be recognised.
    if (bag->topics_.empty()) return base::BadInput(file.string(), ": ", status.message());
    warn(absl::StrCat(file.string(), ": ", status.message(), " It was left out."));
  }
  return bag;
}

absl::Status Bag::Add(std::unique_ptr<files::Container> container, const std::string& file_name,
                      const logs::Warn& warn) {
  files_.push_back(std::move(container));
  std::map<const files::Channel*, Topic*> topic_of;
  bool damaged = false;
  for (std::optional<uint64_t> position = 0; position;) {
    const Place place = {files_.size() - 1, *position};
    SUREFOOT_ASSIGN_OR_RETURN(const auto block, Load(place));
    for (const files::RawMessage& message : block->messages) {
      Topic*& topic = topic_of[message.channel];
      if (topic == nullptr) {
        const files::Channel& channel = *message.channel;
        topic = &topics_
                     .try_emplace(
                         channel.topic,
                         Topic{channel.topic, absl::StrReplaceAll(channel.type, {{"/msg/", "/"}})})
                     .first->second;
      }
      ++topic->count;
      if (topic->places.empty() || topic->places.back() != place) topic->places.push_back(place);
    }
    damaged = damaged || block->damaged || block->unsealed;
    position = block->next;
  }
  if (damaged) warn(file_name + ": it is cut off or damaged. All that is whole in it is used.");
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<const files::MessageBlock>> Bag::Load(const Place& place) {
  size_t bytes = 0;
  for (const auto& [where, block] : recent_) {
    if (where == place) return block;
    bytes += block->bytes.size();
  }
  for (; recent_.size() >= kRecentBlocks || bytes > kRecentBytes; recent_.pop_front())
    bytes -= recent_.front().second->bytes.size();
  const auto block = std::make_shared<files::MessageBlock>();
  SUREFOOT_RETURN_IF_ERROR(files_[place.file]->Read(place.position, *block));
  return recent_.emplace_back(place, block).second;
}

absl::StatusOr<bool> Bag::Cursor::Next(files::RawMessage& message) {
  do {
    while (block_ == nullptr || next_message_ == block_->messages.size()) {
      if (next_place_ == topic_.places.size()) return false;
      SUREFOOT_ASSIGN_OR_RETURN(block_, bag_->Load(topic_.places[next_place_++]));
      next_message_ = 0;
    }
    message = block_->messages[next_message_++];
  } while (message.channel->topic != topic_.name);
  ++count_;
  // ROS 2 can compress each message. Plain CDR starts with a zero.
  if (message.data.starts_with(kZstdMagic) && message.channel->encoding == "cdr") {
    SUREFOOT_RETURN_IF_ERROR(files::Decompress("zstd", message.data, decompressed_).status());
    message.data = decompressed_;
  }
  return true;
}

std::string Bag::Cursor::Where() const {
  return absl::StrCat(bag_->name, ", ", topic_.name, ", message ", count_);
}

}  // namespace surefoot::ros
