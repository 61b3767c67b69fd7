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
  const Stamp before = std::exchange(steady_stamp_, time_.Advance(row.stamp));
  if (steady_stamp_ != row.stamp) stepped_at_ = std::min(stepped_at_, before);
  if (!rows_kept_.ok()) return;
  rows_kept_ = estimate_.Add({steady_stamp_, row.pose()});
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
  comparison.truth = {
      comparison.truth.begin(),
      std::ranges::upper_bound(comparison.truth, stepped_at_, {}, &StampedPose::stamp)};
  comparison.truth_from_estimate = scores->truth_from_estimate;
  return comparison;
}

}  // namespace surefoot::report
