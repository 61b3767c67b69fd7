#include "files/mcap_writer.h"

#include <fcntl.h>
#include <google/protobuf/descriptor.pb.h>

#include <set>

#include "core/base/status.h"
#include "files/bytes.h"
#include "files/container.h"
#include "files/mcap_records.h"

namespace surefoot::files {
namespace {

using enum mcap::Op;
using mcap::kHeadBytes;

// Numbers as they are in memory, and text, lists and maps after their length in 32 bits.
template <typename... Fields>
void Put(std::string& out, const Fields&... fields) {
  const auto put = [&]<typename T>(const T& field) {
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) {
      out.append(reinterpret_cast<const char*>(&field), sizeof field);
    } else {
      const std::string_view text = field;
      Put(out, static_cast<uint32_t>(text.size()));
      out += text;
    }
  };
  (put(fields), ...);
}

template <typename... Fields>
void PutRecord(std::string& out, mcap::Op op, const Fields&... fields) {
  std::string content;
  Put(content, fields...);
  Put(out, op, uint64_t{content.size()});
  out += content;
}

void AddWithImports(const google::protobuf::FileDescriptor& file, std::set<std::string>& added,
                    google::protobuf::FileDescriptorSet& files) {
  if (!added.insert(file.name()).second) return;
  for (int i = 0; i < file.dependency_count(); ++i)
    AddWithImports(*file.dependency(i), added, files);
  file.CopyTo(files.add_file());
}

std::string SchemaOf(const google::protobuf::Descriptor& type) {
  std::set<std::string> added;
  google::protobuf::FileDescriptorSet files;
  AddWithImports(*type.file(), added, files);
  return files.SerializeAsString();
}

// Gathers a file's summary from its records, so that the writer need remember nothing.
class Summary {
 public:
  // Enough of a record for all that is needed of it, but for schemas and channels.
  static constexpr uint64_t kLookBytes = 256;

  void Add(const File& file, uint64_t position, uint8_t op, uint64_t size, Bytes record) {
    const uint64_t length = mcap::kHeadBytes + size;
    if (op == kSchema) {
      schemas_ += file.Read(position, length);
      ++schema_count_;
    } else if (op == kChannel) {
      channels_ += file.Read(position, length);
      counts_[record.Read<uint16_t>()] = 0;
    } else if (op == kAttachment) {
      record.Take(2 * sizeof(uint64_t));
      const std::string_view name = record.String();
      const std::string_view type = record.String();
      PutRecord(attachment_indexes_, kAttachmentIndex, position, length, uint64_t{0}, uint64_t{0},
                record.Read<uint64_t>(), name, type);
      ++attachment_count_;
    } else if (op == kChunk) {
      EndChunk();
      chunk_ = {position, length, record.Read<uint64_t>(), record.Read<uint64_t>(),
                record.Read<uint64_t>()};
    } else if (op == kMessageIndex && chunk_) {
      const auto topic = record.Read<uint16_t>();
      counts_[topic] += record.Read<uint32_t>() / (2 * sizeof(uint64_t));
      Put(chunk_->index_positions, topic, position);
      chunk_->index_length += length;
    }
  }

  // All that follows the data, which ends at `position`.
  std::string Encode(uint64_t position) {
    EndChunk();
    std::string out;
    PutRecord(out, kDataEnd, uint32_t{0});
    const uint64_t start = position + out.size();
    out += schemas_ + channels_ + chunk_indexes_ + attachment_indexes_;
    uint64_t total = 0;
    std::string counts;
    for (const auto& [topic, count] : counts_) {
      total += count;
      Put(counts, topic, count);
    }
    PutRecord(out, kStatistics, total, schema_count_, static_cast<uint32_t>(counts_.size()),
              attachment_count_, uint32_t{0}, chunk_count_, std::min(first_ns_, last_ns_), last_ns_,
              counts);
    PutRecord(out, kFooter, start, uint64_t{0}, uint32_t{0});
    return out += kMcapMagic;
  }

 private:
  struct Chunk {
    uint64_t position = 0;
    uint64_t length = 0;
    uint64_t first_ns = 0;
    uint64_t last_ns = 0;
    uint64_t records_size = 0;
    std::string index_positions;
    uint64_t index_length = 0;
  };

  void EndChunk() {
    if (!chunk_) return;
    const Chunk& c = *chunk_;
    PutRecord(chunk_indexes_, kChunkIndex, c.first_ns, c.last_ns, c.position, c.length,
              c.index_positions, c.index_length, "", c.records_size, c.records_size);
    first_ns_ = std::min(first_ns_, c.first_ns);
    last_ns_ = std::max(last_ns_, c.last_ns);
    ++chunk_count_;
    chunk_.reset();
  }

  std::string schemas_;
  std::string channels_;
  std::string chunk_indexes_;
  std::string attachment_indexes_;
  std::optional<Chunk> chunk_;
  std::map<uint16_t, uint64_t> counts_;
  uint16_t schema_count_ = 0;
  uint32_t attachment_count_ = 0;
  uint32_t chunk_count_ = 0;
  uint64_t first_ns_ = UINT64_MAX;
  uint64_t last_ns_ = 0;
};

}  // namespace

char* McapChunk::AddRecord(uint16_t topic, uint32_t sequence, uint64_t time_ns, size_t size) {
  constexpr uint64_t kFieldBytes = sizeof topic + sizeof sequence + 2 * sizeof time_ns;
  Put(indexes_[topic], time_ns, uint64_t{records_.size()});
  Put(records_, kMessage, kFieldBytes + size, topic, sequence, time_ns, time_ns);
  records_.resize(records_.size() + size);
  first_ns_ = std::min(first_ns_, time_ns);
  last_ns_ = std::max(last_ns_, time_ns);
  return records_.data() + records_.size() - size;
}

void McapChunk::Add(uint16_t topic, uint32_t sequence, uint64_t time_ns,
                    const google::protobuf::Message& message) {
  char* const place = AddRecord(topic, sequence, time_ns, message.ByteSizeLong());
  message.SerializeWithCachedSizesToArray(reinterpret_cast<uint8_t*>(place));
}

void McapChunk::Add(uint16_t topic, uint64_t time_ns, std::string_view bytes) {
  bytes.copy(AddRecord(topic, 0, time_ns, bytes.size()), bytes.size());
}

std::string McapChunk::Encode() const {
  const uint64_t size = records_.size();
  std::string fields;
  Put(fields, first_ns_, last_ns_, size, mcap::Crc(records_), "", size);
  std::string out;
  Put(out, kChunk, fields.size() + size);
  absl::StrAppend(&out, fields, records_);
  for (const auto& [topic, index] : indexes_) PutRecord(out, kMessageIndex, topic, index);
  return out;
}

absl::StatusOr<McapWriter> McapWriter::Create(const std::filesystem::path& path,
                                              std::span<const McapTopic> topics,
                                              const std::string& attachment_name,
                                              const google::protobuf::Message& attachment) {
  std::string out(kMcapMagic);
  PutRecord(out, kHeader, "", "surefoot");
  uint16_t schema = 0;
  const google::protobuf::Descriptor* type = nullptr;
  for (const McapTopic& topic : topics) {
    if (std::exchange(type, topic.type) != topic.type)
      PutRecord(out, kSchema, ++schema, type->full_name(), "protobuf", SchemaOf(*type));
    PutRecord(out, kChannel, topic.id, schema, topic.name, "protobuf", "");
  }
  std::string fields;
  Put(fields, uint64_t{0}, uint64_t{0}, attachment_name,
      "application/x-protobuf; messageType=" + attachment.GetTypeName(),
      uint64_t{attachment.ByteSizeLong()});
  attachment.AppendToString(&fields);
  Put(fields, mcap::Crc(fields));
  Put(out, kAttachment, uint64_t{fields.size()});
  out += fields;

  SUREFOOT_RETURN_IF_ERROR(WriteWhole(path, out));
  SUREFOOT_ASSIGN_OR_RETURN(File file, File::Open(path, O_WRONLY));
  return McapWriter(std::move(file), out.size());
}

absl::StatusOr<McapWriter> McapWriter::CreateForRos2(const std::filesystem::path& path,
                                                     std::span<const Ros2Topic> topics) {
  std::string out(kMcapMagic);
  PutRecord(out, kHeader, "ros2", "surefoot");
  // The profile wants this key. Without a value, a player takes the default quality of service.
  std::string metadata;
  Put(metadata, "offered_qos_profiles", "");
  for (const Ros2Topic& topic : topics) {
    PutRecord(out, kSchema, topic.id, topic.type, "ros2msg", topic.definition);
    PutRecord(out, kChannel, topic.id, topic.id, topic.name, "cdr", metadata);
  }
  SUREFOOT_ASSIGN_OR_RETURN(File file, File::Open(path, O_WRONLY | O_TRUNC));
  SUREFOOT_RETURN_IF_ERROR(file.Write(0, out));
  return McapWriter(std::move(file), out.size());
}

absl::Status McapWriter::Write(const McapChunk& chunk) {
  const std::string bytes = chunk.Encode();
  absl::Status status = file_.Write(size_, bytes);
  if (status.ok()) status = file_.Sync();
  if (status.ok()) {
    size_ += bytes.size();
  } else {
    file_.Truncate(size_).IgnoreError();
  }
  return status;
}

absl::Status SealMcap(const std::filesystem::path& path) {
  SUREFOOT_ASSIGN_OR_RETURN(const File file, File::Open(path, O_RDWR));
  const uint64_t end = file.Size();
  if (end <= kMcapMagic.size() || file.Read(end - kMcapMagic.size(), end) == kMcapMagic)
    return absl::OkStatus();
  Summary summary;
  uint64_t position = kMcapMagic.size();
  while (position < end) {
    const std::string start = file.Read(position, Summary::kLookBytes);
    Bytes record(start);
    const auto op = record.Read<uint8_t>();
    const auto size = record.Read<uint64_t>();
    if (op == kDataEnd) break;
    if (!record.ok() || op == 0 || size > end - position - mcap::kHeadBytes) {
      SUREFOOT_RETURN_IF_ERROR(WriteWhole(path.string() + ".torn", file.Read(position, end)));
      break;
    }
    summary.Add(file, position, op, size, record);
    position += mcap::kHeadBytes + size;
  }
  SUREFOOT_RETURN_IF_ERROR(file.Truncate(position));
  const absl::Status status = file.Write(position, summary.Encode(position));
  return status.ok() ? file.Sync() : status;
}

}  // namespace surefoot::files
