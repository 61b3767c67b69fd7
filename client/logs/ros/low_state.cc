#include "client/logs/ros/low_state.h"

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/logs/ros/wire.h"

namespace surefoot::ros {
namespace {

// Only as far as the last field that is used, and with the unused ones unnamed.
constexpr const char* kGoLayout =
    "uint8[4] _\nuint32[4] _\nuint16 _\nIMUState _\nMotorState[20] _\nuint8[4] _\nint32 _\nuint16 "
    "_\nint8[4] _\nuint16[15] _\n"
    "int16[4] foot_force\nint16[4] _\nuint32 tick\n"
    "MSG: IMUState\nfloat32[4] _\nfloat32[3] gyroscope\nfloat32[3] accelerometer\nfloat32[3] "
    "_\nint8 _\n"
    "MSG: MotorState\nuint8 _\nfloat32 q\nfloat32 dq\nfloat32 _\nfloat32 tau_est\nfloat32[3] "
    "_\nint8 _\nuint32[3] _";
constexpr const char* kHgLayout =
    "uint32[2] _\nuint8[2] _\nuint32 tick\nIMUState _\nMotorState[35] _\n"
    "MSG: IMUState\nfloat32[4] _\nfloat32[3] gyroscope\nfloat32[3] accelerometer\nfloat32[3] "
    "_\nint16 _\n"
    "MSG: MotorState\nuint8 _\nfloat32 q\nfloat32 dq\nfloat32 _\nfloat32 tau_est\nint16[2] "
    "_\nfloat32 _\nuint32[7] _";

constexpr int kMaxDepth = 8;
constexpr int kMaxValues = 10'000;

std::string WithoutPackage(const std::string& type) { return type.substr(type.rfind('/') + 1); }

template <typename T>
double ReadAs(Wire& wire) {
  return static_cast<double>(wire.Read<T>());
}

double ReadText(Wire& wire) { return static_cast<double>(wire.String().size()); }

const std::map<std::string, double (*)(Wire&)>& Primitives() {
  static const std::map<std::string, double (*)(Wire&)> kPrimitives = {
      {"bool", ReadAs<uint8_t>},    {"byte", ReadAs<uint8_t>},    {"char", ReadAs<uint8_t>},
      {"uint8", ReadAs<uint8_t>},   {"int8", ReadAs<int8_t>},     {"uint16", ReadAs<uint16_t>},
      {"int16", ReadAs<int16_t>},   {"uint32", ReadAs<uint32_t>}, {"int32", ReadAs<int32_t>},
      {"uint64", ReadAs<uint64_t>}, {"int64", ReadAs<int64_t>},   {"float32", ReadAs<float>},
      {"float64", ReadAs<double>},  {"time", ReadAs<uint64_t>},   {"duration", ReadAs<uint64_t>},
      {"string", ReadText}};
  return kPrimitives;
}

}  // namespace

LowState LowStateDecoder::Decode(const RawMessage& raw) {
  if (types_.empty()) Learn(*raw.channel);
  Wire wire(raw);
  LowState state;
  tick_.clear();
  values_left_ = kMaxValues;
  Walk("", 0, wire, state);
  if (state.gyroscope.size() != 3 || state.accelerometer.size() != 3)
    throw std::runtime_error("it has no IMU in it");
  if (state.stamp_ns != 0) return state;

  // Recording times jitter, and the tick does not. It is laid on the recorder's clock at the start,
  // and again if the two part.
  constexpr double kMostApartNs = 2e8;
  const auto tick_ms =
      static_cast<int64_t>(tick_.empty() || !(std::abs(tick_[0]) < 1e10) ? 0 : tick_[0]);
  const int64_t ticked = last_stamp_ns_ + (tick_ms - last_tick_ms_) * 1'000'000;
  const bool follows =
      tick_ms != 0 && last_tick_ms_ != 0 &&
      std::abs(static_cast<double>(ticked) - static_cast<double>(raw.recorded_ns)) < kMostApartNs;
  last_tick_ms_ = tick_ms;
  state.stamp_ns = last_stamp_ns_ =
      follows ? ticked : std::clamp(raw.recorded_ns, int64_t{0}, kMaxStamp.count());
  return state;
}

void LowStateDecoder::Learn(const Channel& channel) {
  const std::string text = !channel.definition.empty()              ? channel.definition
                           : channel.type.starts_with("unitree_hg") ? kHgLayout
                                                                    : kGoLayout;
  std::vector<Field>* fields = &types_[""];
  for (const absl::string_view whole : absl::StrSplit(text, '\n')) {
    const absl::string_view line = whole.substr(0, whole.find('#'));
    const std::vector<std::string> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
    // Constants have an '=' after their type, and take no room.
    if (words.size() < 2 ||
        line.find('=', line.find(words[0]) + words[0].size()) != absl::string_view::npos)
      continue;
    if (words[0] == "MSG:") {
      fields = &types_[WithoutPackage(words[1])];
      fields->clear();
      continue;
    }
    const size_t bracket = words[0].find('[');
    Field field = {WithoutPackage(words[0].substr(0, bracket)),
                   absl::StrReplaceAll(absl::AsciiStrToLower(words[1]), {{"_", ""}})};
    if (bracket != std::string::npos &&
        !absl::SimpleAtoi(words[0].substr(bracket + 1, words[0].size() - bracket - 2),
                          &field.count))
      field.count = -1;
    fields->push_back(field);
  }
}

void LowStateDecoder::Walk(const std::string& type, int depth, Wire& wire, LowState& state) {
  if (type == "Header") {
    state.stamp_ns = wire.ReadHeader().stamp_ns;
    return;
  }
  const auto fields = types_.find(type);
  if (fields == types_.end() || depth > kMaxDepth)
    throw std::runtime_error("its definition is incomplete");
  for (const Field& field : fields->second) {
    const auto primitive = Primitives().find(field.type);
    std::vector<double>* destination = Destination(type, field.name, state);
    const int64_t count = field.count < 0 ? int64_t{wire.Count(1)} : field.count;
    if (count >= values_left_) throw std::runtime_error("it is far larger than any LowState");
    values_left_ -= static_cast<int>(count) + 1;
    for (int64_t i = 0; i < count; ++i) {
      if (primitive == Primitives().end()) {
        Walk(field.type, depth + 1, wire, state);
      } else if (const double value = primitive->second(wire); destination != nullptr) {
        destination->push_back(value);
      }
    }
  }
}

std::vector<double>* LowStateDecoder::Destination(const std::string& type, const std::string& name,
                                                  LowState& state) {
  if (type == "MotorState")
    return name == "q"        ? &state.position
           : name == "dq"     ? &state.velocity
           : name == "tauest" ? &state.effort
                              : nullptr;
  if (type.empty())
    return name == "footforce" ? &state.foot_force : name == "tick" ? &tick_ : nullptr;
  return name == "gyroscope"       ? &state.gyroscope
         : name == "accelerometer" ? &state.accelerometer
                                   : nullptr;
}

}  // namespace surefoot::ros
