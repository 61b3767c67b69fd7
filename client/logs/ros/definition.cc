#include "client/logs/ros/definition.h"

#include <stdexcept>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"

namespace surefoot::ros {
namespace {

std::string WithoutPackage(const std::string& type) { return type.substr(type.rfind('/') + 1); }

}  // namespace

Definition ParseDefinition(const std::string& text) {
  Definition types;
  std::vector<MessageField>* fields = &types[""];
  for (const absl::string_view whole : absl::StrSplit(text, '\n')) {
    const absl::string_view line = whole.substr(0, whole.find('#'));
    const std::vector<std::string> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
    // Constants have an '=' after their type, and take no room.
    if (words.size() < 2 ||
        line.find('=', line.find(words[0]) + words[0].size()) != absl::string_view::npos)
      continue;
    if (words[0] == "MSG:") {
      fields = &types[WithoutPackage(words[1])];
      fields->clear();
      continue;
    }
    const size_t bracket = words[0].find('[');
    MessageField field = {WithoutPackage(words[0].substr(0, bracket)),
                          absl::StrReplaceAll(absl::AsciiStrToLower(words[1]), {{"_", ""}})};
    if (bracket != std::string::npos &&
        !absl::SimpleAtoi(words[0].substr(bracket + 1, words[0].size() - bracket - 2),
                          &field.count))
      field.count = -1;
    fields->push_back(field);
  }
  return types;
}

void CheckDefinition(const files::Channel& channel) {
  // The types of their fields, as far as they are read.
  static const std::map<std::string, std::string> kKnown = {
      {"Imu", "Header Quaternion float64 Vector3 float64 Vector3 "},
      {"JointState", "Header string float64 float64 float64 "},
      {"NavSatFix", "Header NavSatStatus float64 float64 float64 float64 "},
      {"PointCloud2", "Header uint32 uint32 PointField bool uint32 uint32 uint8 "},
      {"CustomMsg", "Header uint64 uint32 uint8 uint8 CustomPoint "},
      {"WrenchStamped", "Header Wrench "},
      {"PoseStamped", "Header Pose "},
      {"PoseWithCovarianceStamped", "Header PoseWithCovariance "},
      {"PointStamped", "Header Point "},
      {"TransformStamped", "Header string Transform "},
      {"Odometry", "Header string PoseWithCovariance "}};
  const auto known = kKnown.find(WithoutPackage(channel.type));
  if (known == kKnown.end()) return;
  Definition definition = ParseDefinition(channel.definition);
  std::string types;
  for (const MessageField& field : definition[""]) absl::StrAppend(&types, field.type, " ");
  if (types.empty() || types.starts_with(known->second)) return;
  throw std::runtime_error(
      absl::StrCat("the recording defines ", channel.type,
                   " otherwise than the usual message of that name. Convert it to that one"));
}

}  // namespace surefoot::ros
