#include "files/recording.h"

#include <algorithm>
#include <fstream>
#include <vector>

#include "core/base/status.h"

namespace surefoot::files {
namespace {

constexpr const char* kStartName = "surefoot-session";
constexpr const char* kFinishTopic = "/finish";
constexpr uint16_t kFinishId = 1;

// A topic for each kind of measurement, named and numbered as its field is.
std::vector<McapTopic> Topics() {
  std::vector<McapTopic> topics = {{kFinishId, kFinishTopic, v1::RecordingFinish::descriptor()}};
  const google::protobuf::Descriptor* type = v1::Measurement::descriptor();
  const google::protobuf::OneofDescriptor& kinds = *type->FindOneofByName("kind");
  for (int i = 0; i < kinds.field_count(); ++i) {
    topics.push_back(
        {static_cast<uint16_t>(kinds.field(i)->number()), "/" + kinds.field(i)->name(), type});
  }
  return topics;
}

uint64_t LogTime(int64_t stamp_ns) { return std::max<int64_t>(stamp_ns, 0); }

}  // namespace

absl::StatusOr<McapWriter> CreateRecording(const std::filesystem::path& path,
                                           const v1::RecordingStart& start) {
  return McapWriter::Create(path, Topics(), kStartName, start);
}

void Record(uint64_t sequence, const v1::Measurement& measurement, McapChunk& chunk) {
  chunk.Add(measurement.kind_case(), static_cast<uint32_t>(sequence),
            LogTime(measurement.stamp_ns()), measurement);
}

void RecordFinish(uint64_t sequence, int64_t stamp_ns, McapChunk& chunk) {
  chunk.Add(kFinishId, static_cast<uint32_t>(sequence), LogTime(stamp_ns), v1::RecordingFinish());
}

absl::StatusOr<RecordingReader> RecordingReader::Open(const std::filesystem::path& path) {
  const absl::Status not_one =
      absl::NotFoundError("it is not a recording, or its start is damaged.");
  auto file = std::make_unique<std::ifstream>(path, std::ios::binary);
  std::string magic(kMcapMagic.size(), '\0');
  if (!file->read(magic.data(), std::ssize(magic)) || magic != kMcapMagic) return not_one;

  RecordingReader reader(McapContainer(std::move(file)));
  const bool loaded = reader.Load(0).ok();
  const std::string_view start = reader.block_->attachments[kStartName];
  if (!loaded || start.empty() ||
      !reader.start_.ParseFromArray(start.data(), static_cast<int>(start.size())))
    return not_one;
  if (reader.start_.version() > kRecordingVersion) {
    return absl::FailedPreconditionError(absl::StrCat("it has version ", reader.start_.version(),
                                                      ", and this release reads up to ",
                                                      kRecordingVersion, ". Upgrade Surefoot."));
  }
  reader.sequence_ = reader.start_.applied();
  return reader;
}

void RecordingReader::Seek(uint64_t position, uint64_t sequence) {
  block_->messages.clear();
  block_->next = position;
  next_ = 0;
  sequence_ = sequence;
}

absl::StatusOr<bool> RecordingReader::Next(v1::Measurement& measurement) {
  while (true) {
    while (next_ == block_->messages.size()) {
      if (!block_->next) return false;
      SUREFOOT_RETURN_IF_ERROR(Load(*block_->next));
    }
    const RawMessage& message = block_->messages[next_++];
    if (message.channel->topic == kFinishTopic) {
      finished_ = true;
    } else if (measurement.ParseFromArray(message.data.data(),
                                          static_cast<int>(message.data.size()))) {
      sequence_ += static_cast<uint32_t>(message.sequence - sequence_);
      return true;
    } else {
      damaged_ = true;
    }
  }
}

absl::Status RecordingReader::Load(uint64_t position) {
  position_ = position;
  block_ = std::make_unique<MessageBlock>();
  next_ = 0;
  const absl::Status status = file_->Read(position, *block_);
  damaged_ = damaged_ || block_->damaged;
  // The start of a torn chunk has no checksum to vouch for it, and was never acknowledged.
  if (block_->damaged) block_->messages.clear();
  return status;
}

}  // namespace surefoot::files
