#include "client/replay/running_score.h"

namespace surefoot {
namespace {

void Extend(const StampedPose& pose, Trajectory& ends) {
  ends.resize(2, pose);
  ends.back() = pose;
}

void KeepEverySecond(Trajectory& trajectory) {
  for (size_t i = 0; 2 * i < trajectory.size(); ++i) trajectory[i] = trajectory[2 * i];
  trajectory.resize((trajectory.size() + 1) / 2);
}

}  // namespace

void RunningScore::Add(const StampedPose& estimate) {
  if (last_estimate_) {
    if (estimate.stamp <= last_estimate_->stamp) return;  // The log has started over.
    PairUpTo(last_estimate_->stamp + (estimate.stamp - last_estimate_->stamp) / 2);
  }
  last_estimate_ = estimate;
  Extend(estimate, estimate_ends_);
}

void RunningScore::PairUpTo(Stamp until) {
  const auto gap = [&](const StampedPose& pose) {
    return std::chrono::abs(pose.stamp - last_estimate_->stamp);
  };
  std::optional<StampedPose> nearest;
  while (source_ != nullptr && (!next_truth_ || next_truth_->stamp <= until)) {
    if (next_truth_ && (!nearest || gap(*next_truth_) < gap(*nearest))) nearest = next_truth_;
    const absl::StatusOr<bool> more = source_->Next(next_truth_.emplace());
    status_.Update(more.status());
    if (more.value_or(false)) {
      Extend(*next_truth_, truth_ends_);
    } else {
      source_.reset();
    }
  }
  if (!nearest || gap(*nearest) > ScoreOptions().max_time_difference ||
      pairs_seen_++ % stride_ != 0)
    return;
  if (estimate_.size() == kMaxPairs) {
    KeepEverySecond(estimate_);
    KeepEverySecond(truth_);
    stride_ *= 2;
  }
  estimate_.push_back(*last_estimate_);
  truth_.push_back({last_estimate_->stamp, nearest->pose});
}

absl::StatusOr<Scores> RunningScore::Finish() {
  if (last_estimate_) PairUpTo(Stamp::max());
  SUREFOOT_RETURN_IF_ERROR(status_);
  return estimate_.empty() ? Score(estimate_ends_, truth_ends_) : Score(estimate_, truth_);
}

}  // namespace surefoot
