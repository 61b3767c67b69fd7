#include "client/logs/ros/catalogue.h"

#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "client/logs/ros/messages.h"
#include "core/base/status.h"

namespace surefoot::ros {

TopicList Catalogue::OfType(const std::vector<std::string>& types,
                            std::optional<Field> field) const {
  TopicList found;
  for (const TopicInfo& topic : topics) {
    const auto is_of = [&](const std::string& type) { return topic.type.ends_with(type); };
    if (std::ranges::any_of(types, is_of) || (field && topic.Has(*field))) found.push_back(&topic);
  }
  return found;
}

absl::StatusOr<const TopicInfo*> Catalogue::Choose(const TopicList& candidates,
                                                   const std::string& wanted,
                                                   const std::string& key) const {
  if (wanted.empty() && candidates.size() <= 1) return candidates.empty() ? nullptr : candidates[0];
  for (const TopicInfo* topic : candidates) {
    if (absl::StripPrefix(topic->name, "/") == absl::StripPrefix(wanted, "/")) return topic;
  }
  return base::BadInput(
      name, ": ",
      wanted.empty() ? "several topics could serve" : "it has no suitable topic '" + wanted + "'",
      ". Set ", key, " to one of: ", NamesOf(candidates), ".");
}

void Catalogue::Peek(const TopicInfo& topic, int count, const TakeMessage& take) const {
  peek(topic.name, count, [&](const files::RawMessage& raw) {
    try {
      take(raw);
    } catch (const std::exception&) {
      return;
    }
  });
}

std::string Catalogue::FrameOf(const TopicInfo* topic) const {
  std::string frame;
  if (topic == nullptr) return frame;
  if (const Layout* layout = LayoutOf(topic->type); layout == nullptr || layout->names_its_frame)
    Peek(*topic, 1, [&](const files::RawMessage& raw) { frame = DecodeFrame(raw); });
  return frame;
}

std::string NamesOf(const TopicList& topics) {
  if (topics.empty()) return "none";
  return absl::StrJoin(topics, ", ",
                       [](std::string* out, const TopicInfo* topic) { *out += topic->name; });
}

}  // namespace surefoot::ros
