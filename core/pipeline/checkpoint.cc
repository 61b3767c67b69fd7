#include "core/pipeline/checkpoint.h"

#include <sstream>

#include "core/base/containers.h"
#include "core/base/plain_types.h"
#include "core/base/status.h"
#include "core/evaluation/running_score.h"
#include "core/lidar/lidar_state.h"
#include "core/pipeline/sensor_fusion.h"
#include "core/smoother/smoother.h"
#include "core/stored/envelope.h"
#include "layout_mark.h"

namespace surefoot {
namespace {

template <typename T>
Envelope HandedOver(const T& value) {
  Envelope envelope;
  // One function both writes and reads, and changes nothing when it writes.
  Fields::Writing(envelope.hand_over).Carry(const_cast<T&>(value));
  return envelope;
}

template <typename... T>
std::string Exactly(const T&... values) {
  std::ostringstream bytes;
  cereal::BinaryOutputArchive archive(bytes);
  archive(values...);
  return std::move(bytes).str();
}

template <typename T>
absl::Status TakeOver(const std::string& bytes, Stored what, T& value) {
  SUREFOOT_ASSIGN_OR_RETURN(Envelope envelope, OpenEnvelope(bytes, what));
  Fields::Reading(envelope.hand_over).Carry(value);
  return absl::OkStatus();
}

}  // namespace

template <typename Archive>
void Navigator::Past::Serialize(Archive& archive) {
  SerializeAs<Filter>(archive, estimator, Belief(), Stamp());
  SerializeAs<Smoother>(archive, estimator, Belief(), config, legs);
}

template <typename Archive>
void SensorFusion::Serialize(Archive& archive) {
  archive(monitor_, timing_, sensors_, navigator_);
}

void SensorFusion::HandOver(Fields fields) {
  fields("output", output_);
  fields("health", monitor_);
  timing_.HandOver(fields);
  sensors_.HandOver(fields);
  navigator_.HandOver(fields);
  fields("phase", phase_);
}

std::function<std::string()> SensorFusion::Snapshot(Navigator::Past past) const {
  Envelope envelope = HandedOver(*this);
  envelope.layout = kLayoutMark;
  envelope.exact = Exactly(*this);
  return [envelope = std::move(envelope), past = std::move(past), maps = sensors_.lidar.maps(),
          map = map_.in_use() ? std::optional(map_.kept()) : std::nullopt]() mutable {
    past.HandOver(Fields::Writing(envelope.hand_over));
    if (map) Fields::Writing(envelope.hand_over)("map", *map);
    envelope.exact += Exactly(past, maps);
    return SealEnvelope(envelope);
  };
}

// The exact part is laid over the hand-over, so it need not repeat what that holds whole.
absl::Status SensorFusion::Load(const std::string& saved) try {
  SUREFOOT_ASSIGN_OR_RETURN(Envelope envelope, OpenEnvelope(saved, Stored::kPipeline));
  HandOver(Fields::Reading(envelope.hand_over));
  Navigator::Past past = navigator_.past();
  past.HandOver(Fields::Reading(envelope.hand_over));
  MapFrame::Kept map = map_.kept();
  Fields::Reading(envelope.hand_over)("map", map);
  map_.Restore(std::move(map));
  if (envelope.layout == kLayoutMark) {
    std::istringstream bytes(std::move(envelope.exact));
    cereal::BinaryInputArchive archive(bytes);
    LidarInput::Maps maps = sensors_.lidar.maps();
    archive(*this, past, maps);
    if (bytes.peek() != EOF) return absl::DataLossError("its state is too long");
    sensors_.lidar.Restore(maps);
  }
  navigator_.Restore(std::move(past));
  return absl::OkStatus();
} catch (const std::exception& error) {
  return Unreadable(error);
}

std::string Pack(const Output& output) { return SealEnvelope(HandedOver(output)); }
std::string Pack(const RunningScore& score) { return SealEnvelope(HandedOver(score)); }
absl::Status Unpack(const std::string& bytes, Output& output) {
  return TakeOver(bytes, Stored::kOutput, output);
}
absl::Status Unpack(const std::string& bytes, RunningScore& score) {
  return TakeOver(bytes, Stored::kScore, score);
}

}  // namespace surefoot
