// Writing MCAP files of protobuf or ROS 2 messages, so that a crash leaves all that was written
// readable.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <span>
#include <string>

#include "files/file.h"

namespace google::protobuf {
class Descriptor;
class Message;
}  // namespace google::protobuf

namespace surefoot::files {

struct McapTopic {
  uint16_t id = 0;  // Not zero.
  std::string name;
  const google::protobuf::Descriptor* type = nullptr;
};

struct Ros2Topic {
  uint16_t id = 0;  // Not zero.
  std::string name;
  std::string type;        // As in "nav_msgs/msg/Odometry".
  std::string definition;  // With those of the types in it.
};

// Messages that are written, and checked, as one.
class McapChunk {
 public:
  void Add(uint16_t topic, uint32_t sequence, uint64_t time_ns,
           const google::protobuf::Message& message);
  void Add(uint16_t topic, uint64_t time_ns, std::string_view bytes);
  size_t bytes() const { return records_.size(); }

  // The chunk's record and its indexes.
  std::string Encode() const;

 private:
  // Returns where its `size` bytes go.
  char* AddRecord(uint16_t topic, uint32_t sequence, uint64_t time_ns, size_t size);

  std::string records_;
  std::map<uint16_t, std::string> indexes_;
  uint64_t first_ns_ = UINT64_MAX;
  uint64_t last_ns_ = 0;
};

class McapWriter {
 public:
  // Topics of one type must stand together.
  static absl::StatusOr<McapWriter> Create(const std::filesystem::path& path,
                                           std::span<const McapTopic> topics,
                                           const std::string& attachment_name,
                                           const google::protobuf::Message& attachment);

  // The file must exist, and keeps its permissions.
  static absl::StatusOr<McapWriter> CreateForRos2(const std::filesystem::path& path,
                                                  std::span<const Ros2Topic> topics);

  // Returns once the chunk is on the disk. After a failure the file is as it was.
  absl::Status Write(const McapChunk& chunk);

  uint64_t size() const { return size_; }

 private:
  McapWriter(File file, uint64_t size) : file_(std::move(file)), size_(size) {}

  File file_;
  uint64_t size_;
};

// Ends a file of McapWriter's with the summary that viewers seek by, unless it has one. A torn end
// is first moved to a file beside it.
absl::Status SealMcap(const std::filesystem::path& path);

}  // namespace surefoot::files
