#pragma once

#include <deque>
#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "client/logs/ros/containers.h"
#include "client/logs/table.h"

namespace surefoot::ros {

// A ROS recording in one file or several. Opening it reads it through once, to learn its topics
// and where they lie. Each topic is then read on its own, so the order in which they were recorded
// does not matter. Not thread safe.
class Bag {
 public:
  struct Place {
    size_t file = 0;
    uint64_t position = 0;
    bool operator==(const Place&) const = default;
  };
  struct Topic {
    std::string name;
    std::string type;  // As in ROS 1: without "/msg".
    uint64_t count = 0;
    std::vector<Place> places;
  };

  class Cursor {
   public:
    Cursor(std::shared_ptr<Bag> bag, const Topic& topic) : bag_(std::move(bag)), topic_(topic) {}

    // The message is valid until the next call. Returns false at the end.
    absl::StatusOr<bool> Next(files::RawMessage& message);

    double progress() const {
      return static_cast<double>(count_) / static_cast<double>(topic_.count);
    }

    // The file, the topic and the last message's number.
    std::string Where() const;

   private:
    std::shared_ptr<Bag> bag_;
    const Topic& topic_;
    size_t next_place_ = 0;
    std::shared_ptr<const files::MessageBlock> block_;
    size_t next_message_ = 0;
    uint64_t count_ = 0;
    std::string decompressed_;
  };

  // The recording's files, in order, if `path` is one or a folder of them.
  static std::vector<std::filesystem::path> FilesAt(const std::filesystem::path& path);

  // Whether there is a recording at `path`, by its first bytes.
  static bool IsAt(const std::filesystem::path& path);

  static absl::StatusOr<std::shared_ptr<Bag>> Open(const std::filesystem::path& path,
                                                   const logs::Warn& warn);

  // Reads a container through, and adds it to the end.
  absl::Status Add(std::unique_ptr<files::Container> container, const std::string& name,
                   const logs::Warn& warn);

  // Those that have messages, by name.
  const std::map<std::string, Topic>& topics() const { return topics_; }

  std::string name;

 private:
  absl::StatusOr<std::shared_ptr<const files::MessageBlock>> Load(const Place& place);

  std::vector<std::unique_ptr<files::Container>> files_;
  std::map<std::string, Topic> topics_;

  // The cursors move through time together, so they mostly want the same few blocks.
  std::deque<std::pair<Place, std::shared_ptr<const files::MessageBlock>>> recent_;
};

}  // namespace surefoot::ros
