#include "core/pipeline/checkpoint.h"

#include "core/base/status.h"
#include "core/evaluation/running_score.h"
#include "core/pipeline/sensor_fusion.h"
#include "core/stored/envelope.h"

namespace surefoot::pipeline {
namespace {

template <typename T>
std::string PackLasting(const T& value) {
  stored::Envelope envelope;
  // One function both writes and reads, and changes nothing when it writes.
  base::Archive::Writing(envelope.lasting).Carry(const_cast<T&>(value));
  return stored::SealEnvelope(envelope);
}

template <typename T>
absl::Status UnpackLasting(const std::string& bytes, stored::Stored what, T& value) {
  SUREFOOT_ASSIGN_OR_RETURN(stored::Envelope envelope, stored::OpenEnvelope(bytes, what));
  base::Archive::Reading(envelope.lasting).Carry(value);
  return absl::OkStatus();
}

}  // namespace

void SensorFusion::Serialize(base::Archive archive) {
  archive.Lasting("output", output_);
  archive.Lasting("health", monitor_);
  archive.Lasting("integrity", integrity_);
  timing_.Serialize(archive);
  sensors_.Serialize(archive);
  navigator_.Serialize(archive);
  archive.Lasting("phase", phase_);
}

void SensorFusion::LargeParts::Serialize(base::Archive archive) {
  past.Serialize(archive);
  // A session that was made without a map may have been given one since.
  bool has_map = map.has_value();
  archive.Lasting("has_map", has_map);
  if (has_map && !map) map.emplace();
  if (map) archive.Lasting("map", *map);
  for (lidar::LidarInput::Maps& each : local_maps) archive.Transient(each);
}

SensorFusion::LargeParts SensorFusion::LargePartsWith(Navigator::Past past) const {
  return {std::move(past), map_.in_use() ? std::optional(map_.kept()) : std::nullopt,
          sensors_.lidar.maps()};
}

std::function<std::string()> SensorFusion::Snapshot(Navigator::Past past) const {
  stored::Envelope envelope = {.build_mark = stored::kBuildMark};
  const_cast<SensorFusion&>(*this).Serialize(
      base::Archive::Writing(envelope.lasting, &envelope.transient));
  return [envelope = std::move(envelope), large = LargePartsWith(std::move(past))]() mutable {
    large.Serialize(base::Archive::Writing(envelope.lasting, &envelope.transient));
    return stored::SealEnvelope(envelope);
  };
}

absl::Status SensorFusion::Load(const std::string& saved) try {
  SUREFOOT_ASSIGN_OR_RETURN(stored::Envelope envelope,
                            stored::OpenEnvelope(saved, stored::Stored::kPipeline));
  const bool same_build = envelope.build_mark == stored::kBuildMark;
  base::TransientBytes& transient = envelope.transient;
  const base::Archive archive =
      base::Archive::Reading(envelope.lasting, same_build ? &transient : nullptr);
  Serialize(archive);
  LargeParts large = LargePartsWith(navigator_.past());
  large.Serialize(archive);
  if (same_build && transient.bytes_read < transient.bytes.size())
    return absl::DataLossError("its state is too long");
  navigator_.Restore(std::move(large.past));
  if (large.map) map_.Restore(*std::move(large.map));
  if (map_.in_use()) sensors_.lidar.SendPoints();
  sensors_.lidar.Restore(large.local_maps);
  return absl::OkStatus();
} catch (const std::exception& error) {
  return stored::Unreadable(error);
}

std::string Pack(const Output& output) { return PackLasting(output); }
std::string Pack(const evaluation::RunningScore& score) { return PackLasting(score); }
absl::Status Unpack(const std::string& bytes, Output& output) {
  return UnpackLasting(bytes, stored::Stored::kOutput, output);
}
absl::Status Unpack(const std::string& bytes, evaluation::RunningScore& score) {
  return UnpackLasting(bytes, stored::Stored::kScore, score);
}

}  // namespace surefoot::pipeline
