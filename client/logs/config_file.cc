#include "client/logs/config_file.h"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/text_format.h>
#include <yaml-cpp/yaml.h>

#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/logs/cells.h"
#include "client/logs/numbers.h"
#include "client/logs/text_file.h"
#include "core/base/spelling.h"
#include "core/base/status.h"

namespace surefoot::logs {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

std::string Normal(const std::string& name) {
  return absl::StrReplaceAll(absl::AsciiStrToLower(std::string(Trim(name))), {{"-", "_"}});
}

void ListKeys(const Descriptor& type, const std::string& prefix, std::vector<std::string>& keys) {
  for (int i = 0; i < type.field_count(); ++i) {
    const FieldDescriptor& field = *type.field(i);
    keys.push_back(prefix + field.name());
    if (field.message_type() != nullptr && !field.is_repeated())
      ListKeys(*field.message_type(), keys.back() + ".", keys);
  }
}

// In a list of sections. It is added if it is new.
Message& ItemNamed(const std::string& name, const FieldDescriptor& list, Message& message) {
  const FieldDescriptor* name_field = list.message_type()->FindFieldByName("name");
  const auto& reflection = *message.GetReflection();
  for (int i = 0; i < reflection.FieldSize(message, &list); ++i) {
    Message& item = *reflection.MutableRepeatedMessage(&message, &list, i);
    if (item.GetReflection()->GetString(item, name_field) == name) return item;
  }
  Message& item = *reflection.AddMessage(&message, &list);
  item.GetReflection()->SetString(&item, name_field, name);
  return item;
}

class Loader {
 public:
  Loader(std::string origin, bool has_lines, std::filesystem::path folder, Message& root,
         std::filesystem::path* urdf)
      : origin_(std::move(origin)),
        has_lines_(has_lines),
        folder_(std::move(folder)),
        root_(root),
        urdf_(urdf) {}

  // `key` is dotted and starts at the root; an empty one is the root.
  absl::Status Set(const std::string& key, const YAML::Node& value, const YAML::Mark& mark) {
    place_ = has_lines_ ? absl::StrCat(origin_, ", line ", mark.line + 1, ": ") : origin_ + ": ";
    Message* message = &root_;
    const FieldDescriptor* field = nullptr;
    for (size_t start = 0; start < key.size();) {
      const size_t end = std::min(key.find('.', start), key.size());
      const std::string part = key.substr(start, end - start);
      start = end + 1;
      if (field != nullptr && field->message_type() == nullptr) return Unknown(key);
      if (field != nullptr && field->is_repeated()) {
        message = &ItemNamed(part, *field, *message);
        field = nullptr;
        continue;
      }
      if (field != nullptr) message = message->GetReflection()->MutableMessage(message, field);
      field = message->GetDescriptor()->FindFieldByName(part);
      if (field == nullptr) return Unknown(key);
    }
    if (field != nullptr && field->message_type() != nullptr && field->is_repeated())
      return SetItems(key, value, *field, *message);
    if (field == nullptr || field->message_type() != nullptr) return SetSection(key, value);

    if (!seen_.insert(key).second) return base::BadInput(place_, key, " is set twice. Keep one.");
    message->GetReflection()->ClearField(message, field);
    if (value.IsNull()) return absl::OkStatus();
    if (!field->is_repeated()) return SetValue(key, value, *field, *message);
    if (key == "log.joint_names") return SetPairs(key, value, *field, *message);
    if (!value.IsSequence())
      return base::BadInput(place_, key, " takes a list. Write it as [a, b, c].");
    for (const YAML::Node& item : value)
      SUREFOOT_RETURN_IF_ERROR(SetValue(key, item, *field, *message));
    return absl::OkStatus();
  }

 private:
  absl::Status Unknown(const std::string& key) const {
    std::vector<std::string> keys;
    ListKeys(*root_.GetDescriptor(), "", keys);
    // A key in the wrong section is nearer to its namesake than spelling shows.
    const std::string last = "." + key.substr(key.rfind('.') + 1);
    std::vector<std::string> namesakes = keys;
    std::erase_if(namesakes, [&](const std::string& other) { return !other.ends_with(last); });
    return base::BadInput(place_, "unknown key '", key, "'.",
                          base::DidYouMean(key, namesakes.empty() ? keys : namesakes));
  }

  absl::Status SetSection(const std::string& key, const YAML::Node& value) {
    if (value.IsNull()) return absl::OkStatus();
    if (!value.IsMap()) {
      return base::BadInput(place_, key.empty() ? "the file" : key,
                            " should hold 'key: value' lines, with a space after each colon.");
    }
    for (const auto& entry : value) {
      const std::string name = Normal(entry.first.Scalar());
      if (name.empty()) return base::BadInput(place_, "a key is empty. Name it or remove it.");
      SUREFOOT_RETURN_IF_ERROR(
          Set(key.empty() ? name : absl::StrCat(key, ".", name), entry.second, entry.first.Mark()));
    }
    return absl::OkStatus();
  }

  // For a list of sections, each of which has a `name`.
  absl::Status SetItems(const std::string& key, const YAML::Node& value,
                        const FieldDescriptor& field, Message& message) {
    message.GetReflection()->ClearField(&message, &field);
    if (!value.IsSequence()) return SetSection(key, value);
    for (const YAML::Node& item : value) {
      const YAML::Node name = item.IsMap() ? item["name"] : YAML::Node();
      if (!name || !name.IsScalar() || Normal(name.Scalar()) != name.Scalar() ||
          name.Scalar().empty() || absl::StrContains(name.Scalar(), '.')) {
        return base::BadInput(place_, "each of ", key,
                              " needs a name of small letters, digits and underscores. Write it as "
                              "[{name: rear, position: [-0.3, 0, 0.1]}].");
      }
      SUREFOOT_RETURN_IF_ERROR(SetSection(absl::StrCat(key, ".", name.Scalar()), item));
    }
    return absl::OkStatus();
  }

  // Pairs come as [a, b, c, d], as [[a, b], [c, d]] or as {a: b, c: d}.
  absl::Status SetPairs(const std::string& key, const YAML::Node& value,
                        const FieldDescriptor& field, Message& message) const {
    std::vector<YAML::Node> names;
    for (const auto& item : value) {
      if (value.IsMap()) {
        names.insert(names.end(), {item.first, item.second});
      } else if (item.IsSequence() && item.size() == 2) {
        names.insert(names.end(), {item[0], item[1]});
      } else {
        names.push_back(item);
      }
    }
    if (value.IsScalar() || names.size() % 2 != 0)
      return base::BadInput(place_, key, " takes pairs of names. Write it as {a: b, c: d}.");
    for (const YAML::Node& name : names)
      SUREFOOT_RETURN_IF_ERROR(SetValue(key, name, field, message));
    return absl::OkStatus();
  }

  absl::Status SetValue(const std::string& key, const YAML::Node& node,
                        const FieldDescriptor& field, Message& message) const {
    if (!node.IsScalar())
      return base::BadInput(place_, key, " takes ",
                            field.is_repeated() ? "a list of plain values." : "a single value.");
    std::string text(Trim(node.Scalar()));
    const auto wrong = [&](const std::string& wanted) {
      return base::BadInput(place_, key, " is '", text, "'. Give ", wanted, ".");
    };
    const auto& reflection = *message.GetReflection();
    using Reflection = google::protobuf::Reflection;
    const std::optional<double> number = ParseNumber(text);
    switch (field.cpp_type()) {
      case FieldDescriptor::CPPTYPE_DOUBLE:
        if (!number) return wrong("a number");
        (reflection.*(field.is_repeated() ? &Reflection::AddDouble : &Reflection::SetDouble))(
            &message, &field, *number);
        break;
      case FieldDescriptor::CPPTYPE_INT32:
        if (!number || !(std::abs(*number) < 1e9) || *number != std::floor(*number))
          return wrong("a whole number");
        reflection.SetInt32(&message, &field, static_cast<int>(*number));
        break;
      case FieldDescriptor::CPPTYPE_BOOL: {
        bool flag = false;
        if (!YAML::convert<bool>::decode(node, flag)) return wrong("true or false");
        reflection.SetBool(&message, &field, flag);
        break;
      }
      case FieldDescriptor::CPPTYPE_ENUM: {
        std::vector<std::string> names;
        for (int i = 0; i < field.enum_type()->value_count(); ++i)
          names.push_back(Normal(field.enum_type()->value(i)->name()));
        const auto found = std::ranges::find(names, Normal(text));
        if (found == names.end()) return wrong("one of " + absl::StrJoin(names, ", "));
        reflection.SetEnum(&message, &field,
                           field.enum_type()->value(static_cast<int>(found - names.begin())));
        break;
      }
      default:
        if (key == "robot.urdf" && !text.empty()) {
          const std::filesystem::path path = folder_ / absl::StrReplaceAll(text, {{"\\", "/"}});
          if (urdf_ != nullptr) *urdf_ = path;
          const absl::StatusOr<std::string> xml = ReadText(path);
          if (!xml.ok()) return base::BadInput(place_, "robot.urdf: ", xml.status().message());
          if (xml->empty())
            return base::BadInput(place_, "robot.urdf: ", text,
                                  " is empty. Export the URDF again.");
          text = *xml;
        }
        (reflection.*(field.is_repeated() ? &Reflection::AddString : &Reflection::SetString))(
            &message, &field, text);
    }
    return absl::OkStatus();
  }

  const std::string origin_;
  const bool has_lines_;
  const std::filesystem::path folder_;
  Message& root_;
  std::filesystem::path* urdf_;
  std::string place_;
  std::set<std::string> seen_;
};

YAML::Node ValueOf(const Message& message, const FieldDescriptor& field, int index) {
  std::string text;
  google::protobuf::TextFormat::PrintFieldValueToString(message, &field, index, &text);
  const auto& reflection = *message.GetReflection();
  if (field.cpp_type() == FieldDescriptor::CPPTYPE_STRING) {
    text = index < 0 ? reflection.GetString(message, &field)
                     : reflection.GetRepeatedString(message, &field, index);
  }
  return YAML::Node(field.enum_type() != nullptr ? Normal(text) : text);
}

YAML::Node ToNode(const Message& message) {
  YAML::Node node(YAML::NodeType::Map);
  const auto& reflection = *message.GetReflection();
  std::vector<const FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  for (const FieldDescriptor* field : fields) {
    YAML::Node value;
    if (field->is_repeated() && field->message_type() != nullptr) {
      for (int i = 0; i < reflection.FieldSize(message, field); ++i)
        value.push_back(ToNode(reflection.GetRepeatedMessage(message, field, i)));
    } else if (field->is_repeated()) {
      for (int i = 0; i < reflection.FieldSize(message, field); ++i)
        value.push_back(ValueOf(message, *field, i));
      value.SetStyle(YAML::EmitterStyle::Flow);
    } else {
      value = field->message_type() != nullptr ? ToNode(reflection.GetMessage(message, field))
                                               : ValueOf(message, *field, -1);
    }
    if (value.size() > 0 || !value.Scalar().empty()) node[field->name()] = value;
  }
  return node;
}

// Editors indent with tabs and paste no-break spaces, and YAML allows neither.
std::string WithPlainSpaces(const std::string& text) {
  return absl::StrReplaceAll(text, {{"\t", "    "}, {"\u00A0", " "}, {"\x1A", ""}});
}

}  // namespace

absl::Status ReadConfigFile(const std::filesystem::path& path, Message& config,
                            std::filesystem::path* urdf) try {
  SUREFOOT_ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  const YAML::Node root = YAML::Load(WithPlainSpaces(text));
  return Loader(path.string(), true, path.parent_path(), config, urdf).Set("", root, root.Mark());
} catch (const YAML::Exception& error) {
  return base::BadInput(path.string(), ", line ", error.mark.line + 1, ": not valid YAML (",
                        error.msg, "). Check its brackets, and indent with spaces only.");
}

absl::Status ReadConfig(const std::filesystem::path& path, const std::vector<std::string>& settings,
                        google::protobuf::Message& config, std::filesystem::path* urdf) {
  if (!path.empty()) SUREFOOT_RETURN_IF_ERROR(ReadConfigFile(path, config, urdf));
  for (const std::string& setting : settings)
    SUREFOOT_RETURN_IF_ERROR(ApplySetting(setting, config, urdf));
  return absl::OkStatus();
}

std::string ToYaml(const Message& config) {
  YAML::Emitter emitter;
  emitter.SetOutputCharset(YAML::EscapeNonAscii);
  emitter << ToNode(config);
  return std::string(emitter.c_str()) + '\n';
}

absl::Status ApplySetting(const std::string& setting, Message& config,
                          std::filesystem::path* urdf) try {
  const size_t equals = setting.find('=');
  if (equals == std::string::npos || equals == 0)
    return base::BadInput("--set ", setting, ": write it as KEY=VALUE.");
  return Loader("--set " + setting, false, "", config, urdf)
      .Set(Normal(setting.substr(0, equals)), YAML::Load(setting.substr(equals + 1)), {});
} catch (const YAML::Exception& error) {
  return base::BadInput("--set ", setting, ": the value is not valid YAML (", error.msg,
                        "). Check its brackets and quotes.");
}

}  // namespace surefoot::logs
