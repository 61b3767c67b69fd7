#include "client/logs/ros/low_state.h"

#include <algorithm>
#include <utility>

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

std::vector<double> LowState::*Destination(const std::string& type, const std::string& name) {
  if (type == "MotorState")
    return name == "q"        ? &LowState::position
           : name == "dq"     ? &LowState::velocity
           : name == "tauest" ? &LowState::effort
                              : nullptr;
  if (type.empty())
    return name == "footforce" ? &LowState::foot_force : name == "tick" ? &LowState::tick : nullptr;
  return name == "gyroscope"       ? &LowState::gyroscope
         : name == "accelerometer" ? &LowState::accelerometer
                                   : nullptr;
}

}  // namespace

LowState LowStateDecoder::Decode(const files::RawMessage& raw) {
  if (types_.empty()) Learn(*raw.channel);
  Wire wire(raw);
  LowState state;
  values_left_ = kMaxValues;
  Walk(0, 0, wire, state);
  if (state.gyroscope.size() != 3 || state.accelerometer.size() != 3) {
    throw std::runtime_error(raw.channel->type +
                             " has no gyroscope and accelerometer as Unitree's has. Convert it to "
                             "sensor_msgs/Imu and JointState");
  }
  if (state.stamp_ns != 0) return state;
  const bool ticks = !state.tick.empty() && state.tick[0] > 0 && state.tick[0] < 1e18;
  state.stamp_ns =
      clock_.StampOf(ticks ? static_cast<uint32_t>(static_cast<uint64_t>(state.tick[0])) : 0,
                     std::clamp(raw.recorded_ns, int64_t{0}, kMaxStamp.count()));
  return state;
}

int64_t TickClock::StampOf(uint32_t tick, int64_t recorded_ns) {
  constexpr int64_t kMostApartNs = 200'000'000;
  constexpr int64_t kLongestStallNs = 5'000'000'000;
  // No robot's state comes as seldom as this many milliseconds, nor as often as so many µs.
  constexpr int64_t kStepInMicroseconds = 200;
  const bool counts = tick != 0 && tick_ != 0;
  const int64_t step = static_cast<int32_t>(tick - std::exchange(tick_, tick));
  const int64_t recorded_step = recorded_ns - std::exchange(recorded_ns_, recorded_ns);
  if (counts && step > 0 && unit_ns_ == 0)
    unit_ns_ =
        step >= kStepInMicroseconds && 4 * recorded_step < step * 1'000'000 ? 1'000 : 1'000'000;
  stamp_ns_ += step * unit_ns_;
  if (std::abs(stamp_ns_ - recorded_ns) < kMostApartNs) together_ns_ = recorded_ns;
  // A recorder that stalls catches up again. A tick that stops, or starts over, does not.
  const bool leaps = std::abs(step * unit_ns_) > std::abs(recorded_step) + 5 * kMostApartNs;
  if (!counts || unit_ns_ == 0 || leaps ||
      std::abs(recorded_ns - together_ns_) >
          kLongestStallNs + std::min(std::abs(recorded_step), kLongestStallNs))
    stamp_ns_ = together_ns_ = recorded_ns;
  return stamp_ns_;
}

void LowStateDecoder::Learn(const files::Channel& channel) {
  const bool go = channel.type.starts_with("unitree_go/");
  if (channel.definition.empty() &&
      !(channel.type.ends_with("/LowState") && (go || channel.type.starts_with("unitree_hg/")))) {
    throw std::runtime_error(
        "the layout of " + channel.type +
        " is unknown, and the recording does not hold it. Record to MCAP, which does");
  }
  const Definition definition = ParseDefinition(!channel.definition.empty() ? channel.definition
                                                : go                        ? kGoLayout
                                                                            : kHgLayout);
  std::map<std::string, size_t> places;
  for (const auto& [type, fields] : definition) places.emplace(type, places.size());
  for (const auto& [type, fields] : definition) {
    std::vector<Part>& parts = types_.emplace_back();
    for (const MessageField& field : fields) {
      Part& part = parts.emplace_back(
          Part{.count = field.count, .destination = Destination(type, field.name)});
      if (type.empty() && field.name == "stamp" && (field.type == "time" || field.type == "Time")) {
        part = {Part::Kind::kStamp};
      } else if (const auto primitive = Primitives().find(field.type);
                 primitive != Primitives().end()) {
        part.kind = Part::Kind::kValue;
        part.read = primitive->second;
      } else if (field.type == "Header") {
        part.kind = Part::Kind::kHeader;
      } else if (const auto place = places.find(field.type); place != places.end()) {
        part.kind = Part::Kind::kMessage;
        part.type = place->second;
      }
    }
  }
}

void LowStateDecoder::Walk(size_t type, int depth, Wire& wire, LowState& state) {
  for (const Part& part : types_[type]) {
    const int64_t count = part.count < 0 ? int64_t{wire.Count(1)} : part.count;
    if (count >= values_left_) throw std::runtime_error("it is far larger than any LowState");
    values_left_ -= static_cast<int>(count) + 1;
    for (int64_t i = 0; i < count; ++i) {
      if (part.kind == Part::Kind::kValue) {
        const double value = part.read(wire);
        if (part.destination != nullptr) (state.*part.destination).push_back(value);
      } else if (part.kind == Part::Kind::kHeader) {
        state.stamp_ns = wire.ReadHeader().stamp_ns;
      } else if (part.kind == Part::Kind::kStamp) {
        const int64_t seconds = wire.Read<uint32_t>();
        state.stamp_ns = seconds * 1'000'000'000 + wire.Read<uint32_t>();
      } else if (part.kind == Part::Kind::kMessage && depth < kMaxDepth) {
        Walk(part.type, depth + 1, wire, state);
      } else {
        throw std::runtime_error("its definition is incomplete");
      }
    }
  }
}

}  // namespace surefoot::ros
