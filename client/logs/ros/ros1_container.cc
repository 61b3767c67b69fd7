// ROS 1 bags. They are read from the front, so an index is never needed.
#include <map>

#include "client/logs/ros/containers.h"
#include "core/base/status.h"
#include "files/bytes.h"

namespace surefoot::ros {
namespace {

constexpr char kMessage = 2;
constexpr char kChunk = 5;
constexpr char kConnection = 7;

std::string_view Field(std::string_view header, std::string_view name) {
  for (files::Bytes fields(header); fields.ok() && !fields.rest().empty();) {
    const std::string_view field = fields.String();
    if (field.size() > name.size() && field[name.size()] == '=' && field.starts_with(name))
      return field.substr(name.size() + 1);
  }
  return {};
}

char Op(std::string_view header) { return files::Bytes(Field(header, "op")).Read<char>(); }

class Ros1 final : public files::Container {
 public:
  explicit Ros1(std::unique_ptr<std::istream> file) : file_(std::move(file)) {}

  absl::Status Read(uint64_t position, files::MessageBlock& block) override {
    position = std::max<uint64_t>(position, kRos1Magic.size());
    std::string head;
    while (position < file_.size() && block.bytes.size() < files::kLooseBlockBytes &&
           !block.damaged) {
      // A record is a length and a header, then a length and the data.
      head.clear();
      block.damaged =
          !file_.Append(position, 4, head) ||
          !file_.Append(position + 4, files::Bytes(head).Read<uint32_t>() + uint64_t{4}, head);
      if (block.damaged) return Parse(block);
      files::Bytes record(head);
      const std::string_view header = record.String();
      const uint64_t size = record.Read<uint32_t>();
      const uint64_t data = position + head.size();
      const char op = Op(header);
      if (op == kChunk) {
        if (!block.bytes.empty()) break;
        SUREFOOT_ASSIGN_OR_RETURN(position, ReadChunk(header, data, size, block));
        break;
      }
      if (op == kMessage || op == kConnection) file_.Append(data, size, block.bytes += head);
      block.damaged = op == 0 || data + size > file_.size();
      position = block.damaged ? file_.size() : data + size;
    }
    if (position < file_.size()) block.next = position;
    return Parse(block);
  }

 private:
  // Returns the position after the chunk.
  absl::StatusOr<uint64_t> ReadChunk(std::string_view header, uint64_t data, uint64_t size,
                                     files::MessageBlock& block) {
    const std::string_view compression = Field(header, "compression");
    if (compression == "none") {
      // A chunk that was never closed has a size of zero, and its records follow as loose ones.
      block.damaged = !file_.Append(data, size, block.bytes) || size == 0;
      return data + size;
    }
    if (size == 0) size = file_.size() - data;
    std::string compressed;
    file_.Append(data, size, compressed);
    SUREFOOT_ASSIGN_OR_RETURN(const bool whole,
                              files::Decompress(compression, compressed, block.bytes));
    block.damaged = !whole;
    return data + size;
  }

  absl::Status Parse(files::MessageBlock& block) {
    for (files::Bytes records(block.bytes); !records.rest().empty();) {
      const std::string_view header = records.String();
      const std::string_view data = records.String();
      if (!records.ok()) {
        block.damaged = true;
        break;
      }
      const auto id = files::Bytes(Field(header, "conn")).Read<uint32_t>();
      const auto channel = channels_.find(id);
      const char op = Op(header);
      if (op == kMessage && channel != channels_.end()) {
        files::Bytes time(Field(header, "time"));
        const int64_t seconds = time.Read<uint32_t>();
        block.messages.push_back(
            {&channel->second, seconds * 1'000'000'000 + time.Read<uint32_t>(), data});
      } else if (op == kConnection && channel == channels_.end()) {
        if (channels_.size() == files::kMaxTopics)
          return base::BadInput("it has more than ", files::kMaxTopics,
                                " connections. Filter it first.");
        channels_[id] = {std::string(Field(header, "topic")), std::string(Field(data, "type")),
                         "ros1", std::string(Field(data, "message_definition"))};
      }
    }
    return absl::OkStatus();
  }

  files::BinaryFile file_;
  std::map<uint32_t, files::Channel> channels_;
};

}  // namespace

std::unique_ptr<files::Container> Ros1Container(std::unique_ptr<std::istream> file) {
  return std::make_unique<Ros1>(std::move(file));
}

}  // namespace surefoot::ros
