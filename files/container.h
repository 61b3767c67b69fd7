// The files that hold messages, seen as blocks that can be read in any order.
#pragma once

#include <cstdint>

#include <istream>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace surefoot::files {

inline constexpr size_t kMaxTopics = 10'000;

struct Channel {
  std::string topic;
  std::string type;
  std::string encoding;    // "ros1", "cdr" or "protobuf".
  std::string definition;  // In ROS's message language, if the file has it.
};

struct RawMessage {
  const Channel* channel = nullptr;  // Owned by the container.
  int64_t recorded_ns = 0;
  std::string_view data;  // Into the block.
  uint32_t sequence = 0;
};

struct MessageBlock {
  std::string bytes;
  std::vector<RawMessage> messages;
  std::map<std::string, std::string_view> attachments;  // By name, into the block.
  std::optional<uint64_t> next;                         // The position of the block after it.
  bool damaged = false;   // Or cut off. Its whole messages are there all the same.
  bool unsealed = false;  // The file ends after a whole record, as one does that is being written.
};

class Container {
 public:
  virtual ~Container() = default;

  // The first block is at 0. Blocks must be read in order once, before they are read in any other.
  virtual absl::Status Read(uint64_t position, MessageBlock& block) = 0;
};

std::unique_ptr<Container> McapContainer(std::unique_ptr<std::istream> file);

inline constexpr std::string_view kMcapMagic = "\x89MCAP0\r\n";

}  // namespace surefoot::files
