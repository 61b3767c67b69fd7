#include "client/logs/ros/field_reader.h"

#include <algorithm>
#include <map>

#include "absl/strings/str_replace.h"
#include "client/logs/ros/wire.h"

namespace surefoot::ros {
namespace {

constexpr int kMostDepth = 8;
constexpr int kMostValues = 10'000;

template <typename T>
double ReadAs(Wire& wire) {
  return static_cast<double>(wire.Read<T>());
}

const std::map<std::string, double (*)(Wire&)>& NumberReaders() {
  static const std::map<std::string, double (*)(Wire&)> kReaders = {
      {"bool", ReadAs<uint8_t>},    {"byte", ReadAs<uint8_t>},    {"char", ReadAs<uint8_t>},
      {"uint8", ReadAs<uint8_t>},   {"int8", ReadAs<int8_t>},     {"uint16", ReadAs<uint16_t>},
      {"int16", ReadAs<int16_t>},   {"uint32", ReadAs<uint32_t>}, {"int32", ReadAs<int32_t>},
      {"uint64", ReadAs<uint64_t>}, {"int64", ReadAs<int64_t>},   {"float32", ReadAs<float>},
      {"float64", ReadAs<double>}};
  return kReaders;
}

void Spend(int64_t amount, int& budget) {
  if (amount >= budget) throw std::runtime_error("it is far larger than any such message");
  budget -= static_cast<int>(amount) + 1;
}

}  // namespace

const Fields& FieldReader::Read(const files::RawMessage& raw) {
  if (parts_.empty()) Learn(*raw.channel);
  fields_.stamp_ns = 0;
  fields_.repeated = false;
  for (std::vector<double>& numbers : fields_.numbers) numbers.clear();
  for (std::vector<std::string>& texts : fields_.texts) texts.clear();
  Wire wire(raw);
  budget_ = kMostValues;
  Walk(parts_, wire);
  if (fields_.stamp_ns != 0) return fields_;
  const std::vector<double>& tick = fields_[Field::kTick];
  const bool ticks = !tick.empty() && tick[0] > 0 && tick[0] < 1e18;
  fields_.repeated = ticks && raw.data == last_bytes_;
  if (ticks) last_bytes_ = raw.data;
  fields_.stamp_ns =
      clock_.StampOf(ticks ? static_cast<uint32_t>(static_cast<uint64_t>(tick[0])) : 0,
                     std::clamp(raw.recorded_ns, int64_t{0}, kMaxStamp.count()));
  return fields_;
}

void FieldReader::Learn(const files::Channel& channel) {
  const Layout* layout = LayoutOf(absl::StrReplaceAll(channel.type, {{"/msg/", "/"}}));
  if (layout == nullptr || (channel.definition.empty() && layout->definition.empty())) {
    throw std::runtime_error(
        "the layout of " + channel.type +
        " is unknown, and the recording does not hold it. Record to MCAP, which does");
  }
  budget_ = kMostValues;
  parts_ = PartsOf(ParseDefinition(channel.definition.empty() ? std::string(layout->definition)
                                                              : channel.definition),
                   "", "", *layout);
  while (!parts_.empty() && !parts_.back().wanted) parts_.pop_back();
}

std::vector<FieldReader::Part> FieldReader::PartsOf(const Definition& definition,
                                                    const std::string& type,
                                                    const std::string& prefix,
                                                    const Layout& layout) {
  std::vector<Part> parts;
  for (const MessageField& field : definition.at(type)) {
    Spend(0, budget_);
    const std::string path = prefix + field.name;
    const auto entry = std::ranges::find(layout.entries, path, &Layout::Entry::path);
    Part& part = parts.emplace_back(Part{.count = field.count});
    if (entry != layout.entries.end()) part.entry = &*entry;
    if (const auto reader = NumberReaders().find(field.type); reader != NumberReaders().end()) {
      part.kind = Part::Kind::kNumber;
      part.read = reader->second;
    } else if (field.type.starts_with("string")) {
      part.kind = Part::Kind::kText;
    } else if (field.type == "Header") {
      part.kind = Part::Kind::kHeader;
    } else if (field.type == "time" || field.type == "Time" || field.type == "duration") {
      part.kind = Part::Kind::kTime;
    } else if (definition.contains(field.type) && std::ranges::count(path, '.') < kMostDepth) {
      part.kind = Part::Kind::kMessage;
      part.parts = PartsOf(definition, field.type, path + ".", layout);
    }
    part.wanted = part.entry != nullptr || std::ranges::any_of(part.parts, &Part::wanted);
  }
  return parts;
}

void FieldReader::Walk(const std::vector<Part>& parts, Wire& wire) {
  for (const Part& part : parts) {
    const int64_t count = part.count < 0 ? int64_t{wire.Count(1)} : part.count;
    Spend(count, budget_);
    for (int64_t i = 0; i < count; ++i) ReadOne(part, wire);
  }
}

void FieldReader::ReadOne(const Part& part, Wire& wire) {
  const Layout::Entry* entry = part.entry;
  const size_t field = entry != nullptr ? static_cast<size_t>(entry->field) : 0;
  const auto take_stamp = [&](int64_t stamp_ns) {
    if (entry != nullptr && entry->field == Field::kStamp) fields_.stamp_ns = stamp_ns;
  };
  switch (part.kind) {
    case Part::Kind::kNumber:
      if (const double value = part.read(wire); entry != nullptr)
        fields_.numbers[field].push_back(value * entry->unit + entry->offset);
      return;
    case Part::Kind::kText:
      if (const std::string_view text = wire.String(); entry != nullptr)
        fields_.texts[field].emplace_back(text);
      return;
    case Part::Kind::kHeader:
      return take_stamp(wire.ReadHeader().stamp_ns);
    case Part::Kind::kTime: {
      const int64_t seconds = wire.Read<uint32_t>();
      return take_stamp(seconds * 1'000'000'000 + wire.Read<uint32_t>());
    }
    case Part::Kind::kMessage:
      return Walk(part.parts, wire);
    case Part::Kind::kUndefined:
      throw std::runtime_error("its definition is incomplete");
  }
}

}  // namespace surefoot::ros
