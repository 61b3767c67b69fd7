// MCAP files. They are read from the front, so a summary is never needed.

#include <map>

#include "core/base/status.h"
#include "files/bytes.h"
#include "files/container.h"
#include "files/mcap_records.h"

namespace surefoot::files {
namespace {

using enum mcap::Op;
using mcap::kHeadBytes;

class Mcap final : public Container {
 public:
  explicit Mcap(std::unique_ptr<std::istream> file) : file_(std::move(file)) {}

  absl::Status Read(uint64_t position, MessageBlock& block) override {
    position = std::max<uint64_t>(position, kMcapMagic.size());
    for (std::string head; block.bytes.size() < kLooseBlockBytes; head.clear()) {
      block.unsealed = position == file_.size();
      if (block.unsealed) return Parse(block);
      file_.Append(position, mcap::kHeadBytes, head);
      Bytes record(head);
      const auto op = record.Read<uint8_t>();
      const auto size = record.Read<uint64_t>();
      if (op == kFooter || op == kDataEnd) return Parse(block);
      if (op == kChunk && !block.bytes.empty()) break;
      const uint64_t data = position + mcap::kHeadBytes;
      const bool whole = record.ok() && op != 0 && size <= file_.size() - data;
      if (op == kChunk) SUREFOOT_RETURN_IF_ERROR(ReadChunk(data, size, block));
      if (op == kSchema || op == kChannel || op == kMessage ||
          (op == kAttachment && size < kMaxAttachmentBytes))
        file_.Append(data, size, block.bytes += head);
      if (!whole) {
        block.damaged = true;
        return Parse(block);
      }
      position = data + size;
      if (op == kChunk) break;
    }
    block.next = position;
    return Parse(block);
  }

 private:
  absl::Status ReadChunk(uint64_t position, uint64_t size, MessageBlock& block) {
    std::string& bytes = block.bytes;
    file_.Append(position, size, bytes);
    Bytes chunk(bytes);
    chunk.Take(2 * sizeof(uint64_t));  // The first and last time.
    const auto plain_size = chunk.Read<uint64_t>();
    const auto crc = chunk.Read<uint32_t>();
    const std::string_view compression = chunk.String();
    const auto stored_size = chunk.Read<uint64_t>();
    const std::string_view records = chunk.ok() ? chunk.rest().substr(0, stored_size) : "";
    std::string plain;
    if (compression.empty()) {
      plain = records;
    } else {
      SUREFOOT_RETURN_IF_ERROR(Decompress(compression, records, plain).status());
    }
    bytes = std::move(plain);
    block.damaged = bytes.size() != plain_size;
    if (!block.damaged && crc != 0 && crc != mcap::Crc(bytes)) {
      block.damaged = true;
      bytes.clear();
    }
    return absl::OkStatus();
  }

  absl::Status Parse(MessageBlock& block) {
    for (Bytes records(block.bytes); !records.rest().empty();) {
      const auto op = records.Read<uint8_t>();
      Bytes record(records.Take(records.Read<uint64_t>()));
      if (!records.ok()) {
        block.damaged = true;
        break;
      }
      if (op == kAttachment) ParseAttachment(record, block);
      const auto id = record.Read<uint16_t>();
      if (op == kMessage && channels_.contains(id)) {
        const auto sequence = record.Read<uint32_t>();
        const auto recorded = record.Read<int64_t>();
        record.Read<uint64_t>();  // When it was published.
        if (record.ok())
          block.messages.push_back({&channels_.at(id), recorded, record.rest(), sequence});
      } else if (op == kSchema) {
        const std::string type(record.String());
        const bool in_ros_language = record.String().ends_with("msg");
        schemas_[id] = {.type = type,
                        .definition = std::string(
                            in_ros_language ? record.String().substr(0, kMaxDefinitionBytes) : "")};
      } else if (op == kChannel && !channels_.contains(id)) {
        if (channels_.size() == kMaxTopics)
          return base::BadInput("it has more than ", kMaxTopics, " channels. Filter it first.");
        Channel& channel = channels_[id] = schemas_[record.Read<uint16_t>()];
        channel.topic = record.String();
        channel.encoding = record.String();
      }
    }
    return absl::OkStatus();
  }

  static void ParseAttachment(Bytes record, MessageBlock& block) {
    const std::string_view fields = record.rest();
    record.Take(2 * sizeof(uint64_t));  // When it was logged and made.
    const std::string name(record.String());
    record.String();  // Its media type.
    const std::string_view data = record.Take(record.Read<uint64_t>());
    const uint32_t actual = mcap::Crc(fields.substr(0, fields.size() - record.rest().size()));
    const auto crc = record.Read<uint32_t>();
    if (record.ok() && (crc == 0 || crc == actual)) block.attachments[name] = data;
  }

  static constexpr size_t kMaxAttachmentBytes = size_t{16} << 20;

  // Each channel has a copy.
  static constexpr size_t kMaxDefinitionBytes = size_t{1} << 15;

  BinaryFile file_;
  std::map<uint16_t, Channel> schemas_;
  std::map<uint16_t, Channel> channels_;
};

}  // namespace

std::unique_ptr<Container> McapContainer(std::unique_ptr<std::istream> file) {
  return std::make_unique<Mcap>(std::move(file));
}

}  // namespace surefoot::files
