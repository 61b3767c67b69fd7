#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/measurements.h"
#include "surefoot/v1/config.pb.h"
#include "surefoot/v1/measurements.pb.h"

namespace surefoot::convert {

absl::Status CheckScan(const v1::Scan& scan);
PoseSetting FromProto(const v1::PoseSetting& setting);

// Turns one session's messages into the core's. It checks their shape; the pipeline checks values.
class MeasurementDecoder {
 public:
  using Names = google::protobuf::RepeatedPtrField<std::string>;

  // `joint_names` are the pipeline's.
  MeasurementDecoder(std::vector<std::string> joint_names, const v1::SessionConfig& config);

  // A failure changes nothing.
  absl::StatusOr<Measurement> Decode(const v1::Measurement& message);

  // Those of the last Joints message that had any.
  const Names& names_sent() const { return names_sent_; }
  absl::Status LearnNames(const Names& names);

 private:
  absl::StatusOr<Measurement> DecodeJoints(Stamp stamp, const v1::Joints& joints);
  absl::StatusOr<Measurement> DecodeScan(Stamp stamp, const v1::Scan& message) const;
  absl::Status CheckFootCount(const char* field, int count) const;

  std::vector<std::string> joint_names_;
  int feet_;
  std::vector<std::string> lidar_names_;  // In the order of Scan::lidar.
  Names names_sent_;
  std::vector<int> place_of_joint_;  // In the client's arrays.
};

}  // namespace surefoot::convert
