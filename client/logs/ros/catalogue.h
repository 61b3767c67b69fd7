// The topics of a bag or of a robot, and how one is chosen.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/logs/ros/layouts.h"
#include "files/container.h"

namespace surefoot::ros {

struct TopicInfo {
  // Whether its type has a Layout with this field.
  bool Has(Field field) const { return LayoutOf(type) != nullptr && LayoutOf(type)->Has(field); }

  std::string name;
  std::string type;  // As in ROS 1: without "/msg".
  uint64_t count = 0;
};
using TopicList = std::vector<const TopicInfo*>;
using TakeMessage = std::function<void(const files::RawMessage&)>;

struct Catalogue {
  // The topics whose types end in one of these, or have a Layout with the `field`.
  TopicList OfType(const std::vector<std::string>& types,
                   std::optional<Field> field = std::nullopt) const;

  // The candidate called `wanted`, with or without its slash. With no name it is the only one, or
  // null if there is none. An error tells the user to set `key`.
  absl::StatusOr<const TopicInfo*> Choose(const TopicList& candidates, const std::string& wanted,
                                          const std::string& key) const;

  // As `peek`, but passes over damaged messages, which are reported elsewhere.
  void Peek(const TopicInfo& topic, int count, const TakeMessage& take) const;

  // The frame in its header. Empty if it has none, or if `topic` is null.
  std::string FrameOf(const TopicInfo* topic) const;

  std::string name;
  std::vector<TopicInfo> topics;

  // Calls the function on up to so many of a topic's messages.
  std::function<void(const std::string& topic, int count, const TakeMessage&)> peek;

  // On a robot more may come, so what stands in the way of one sensor is only a warning.
  bool live = false;
};

// Their names, for people.
std::string NamesOf(const TopicList& topics);

}  // namespace surefoot::ros
