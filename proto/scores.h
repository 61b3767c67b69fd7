// Between the wire's scores and the core's, for the server and for the command line.
#pragma once

#include <algorithm>
#include <array>

#include "core/base/status.h"
#include "core/evaluation/scores.h"
#include "proto/geometry.h"
#include "surefoot/v1/evaluation.pb.h"

namespace surefoot::proto {

// In the order of the wire's.
inline constexpr std::array kAlignments = {
    evaluation::Alignment::kRigid, evaluation::Alignment::kNone, evaluation::Alignment::kFirstPose,
    evaluation::Alignment::kYaw};

inline absl::StatusOr<evaluation::ScoreOptions> FromProto(const v1::ScoreOptions& proto) {
  if (!v1::ScoreOptions::Alignment_IsValid(proto.alignment()))
    return base::BadInput("options.alignment: it is unknown. Use RIGID, NONE, FIRST_POSE or YAW.");
  if (!(proto.max_time_difference() >= 0 && proto.max_time_difference() <= 1e6))
    return base::BadInput(
        "options.max_time_difference: it is out of range. Give 0 to 1e6 seconds.");
  evaluation::ScoreOptions options = {kAlignments.at(proto.alignment())};
  if (proto.has_rpe_distance()) options.rpe_distance_m = proto.rpe_distance();
  if (proto.has_max_time_difference())
    options.max_time_difference = FromSeconds(proto.max_time_difference());
  return options;
}

inline void ToProto(const evaluation::ScoreOptions& options, v1::ScoreOptions& proto) {
  proto.set_alignment(static_cast<v1::ScoreOptions::Alignment>(
      std::ranges::find(kAlignments, options.alignment) - kAlignments.begin()));
  proto.set_rpe_distance(options.rpe_distance_m);
  proto.set_max_time_difference(Seconds(options.max_time_difference));
}

// Nothing if a number is out of range, so that no sum of squares can overflow.
inline std::optional<StampedPose> FromProto(int64_t stamp_ns, const v1::Pose& proto) {
  constexpr double kFurthest = 1e100;
  const StampedPose pose = {Stamp(stamp_ns), FromProto(proto)};
  const bool in_range = pose.stamp <= kMaxStamp && pose.stamp >= -kMaxStamp &&
                        pose.pose.position.norm() < kFurthest && pose.pose.rotation.allFinite();
  return in_range ? std::optional(pose) : std::nullopt;
}

inline void ToProto(const evaluation::Statistics& statistics, v1::Statistics& proto) {
  proto.set_rmse(statistics.rmse);
  proto.set_mean(statistics.mean);
  proto.set_median(statistics.median);
  proto.set_max(statistics.max);
}

inline void ToProto(const evaluation::Scores& scores, v1::Scores& proto) {
  proto.set_pairs(scores.pairs);
  proto.set_coverage(scores.coverage);
  proto.set_path_length(scores.path_length_m);
  ToProto(scores.truth_from_estimate, *proto.mutable_truth_from_estimate());
  ToProto(scores.ate_m, *proto.mutable_ate());
  if (scores.ate_deg) ToProto(*scores.ate_deg, *proto.mutable_ate_rotation_deg());
  if (scores.rpe_m) ToProto(*scores.rpe_m, *proto.mutable_rpe());
  if (scores.rpe_deg) ToProto(*scores.rpe_deg, *proto.mutable_rpe_rotation_deg());
  proto.set_height_drift(scores.height_drift_m);
  proto.set_height_error_max(scores.max_height_error_m);
  proto.set_drift_per_metre(scores.drift_per_m);
  proto.mutable_notes()->Assign(scores.notes.begin(), scores.notes.end());
}

inline evaluation::Scores FromProto(const v1::Scores& proto) {
  const auto read = [](const v1::Statistics& s) {
    return evaluation::Statistics{s.rmse(), s.mean(), s.median(), s.max()};
  };
  evaluation::Scores scores = {.pairs = proto.pairs(),
                               .coverage = proto.coverage(),
                               .path_length_m = proto.path_length(),
                               .truth_from_estimate = FromProto(proto.truth_from_estimate()),
                               .ate_m = read(proto.ate()),
                               .height_drift_m = proto.height_drift(),
                               .max_height_error_m = proto.height_error_max(),
                               .drift_per_m = proto.drift_per_metre(),
                               .notes = {proto.notes().begin(), proto.notes().end()}};
  if (proto.has_ate_rotation_deg()) scores.ate_deg = read(proto.ate_rotation_deg());
  if (proto.has_rpe()) scores.rpe_m = read(proto.rpe());
  if (proto.has_rpe_rotation_deg()) scores.rpe_deg = read(proto.rpe_rotation_deg());
  return scores;
}

}  // namespace surefoot::proto
