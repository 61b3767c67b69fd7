#include "client/report/pose_log.h"

#include "proto/scores.h"

namespace surefoot::report {

void PoseLog::Sent(const v1::Measurement& measurement) {
  if (!measurement.has_truth() || !truth_kept_.ok()) return;
  const std::optional<StampedPose> pose =
      proto::FromProto(measurement.stamp_ns(), measurement.truth());
  if (!pose || pose->stamp <= last_truth_) return;
  last_truth_ = pose->stamp;
  truth_kept_ = truth_.Add(*pose);
}

void PoseLog::Row(const replay::StateRow& row) {
  if (!Follows(row) || !rows_kept_.ok()) return;
  last_row_ = row.stamp;
  rows_kept_ = estimate_.Add({row.stamp, row.pose()});
  rows_kept_.Update(deviations_.Add(
      {replay::StdOf(row.position_covariance), replay::StdOf(row.rotation_covariance)}));
}

absl::StatusOr<Comparison> PoseLog::Compare(const std::optional<evaluation::Scores>& scores) {
  SUREFOOT_RETURN_IF_ERROR(rows_kept_);
  SUREFOOT_RETURN_IF_ERROR(truth_kept_);
  Comparison comparison;
  SUREFOOT_ASSIGN_OR_RETURN(comparison.estimate, estimate_.View());
  SUREFOOT_ASSIGN_OR_RETURN(comparison.deviations, deviations_.View());
  if (!scores) return comparison;
  SUREFOOT_ASSIGN_OR_RETURN(comparison.truth, truth_.View());
  comparison.truth_from_estimate = scores->truth_from_estimate;
  return comparison;
}

}  // namespace surefoot::report
