#include "core/evaluation/running_score.h"

#include "core/base/status.h"

namespace surefoot::evaluation {
namespace {

// Returns false if the pose is no later than the last, as when a log starts over.
bool Extend(const StampedPose& pose, Trajectory& ends) {
  if (!ends.empty() && pose.stamp <= ends.back().stamp) return false;
  ends.resize(2, pose);
  ends.back() = pose;
  return true;
}

}  // namespace

void RunningScore::Add(const Output& output) {
  for (const FrameChange& change : output.frame_changes) alignment_.Add(change);
  for (const Estimate& estimate : output.estimates) Add(estimate);
}

void RunningScore::Add(const Estimate& estimate) {
  // With an IMU the trajectory is at its stamps, so what came before it started is left out.
  if (!has_imu_ && estimate.health.sensors[Sensor::kImu].state != SensorState::kAbsent) {
    has_imu_ = true;
    estimates_.Clear();
    estimate_ends_.clear();
    pairs_.clear();
  }
  if (EarthAlignment::IsFinal(estimate.health.map.state, estimate.earth_aligned, estimate.placed))
    alignment_.Settle(estimate.frame);
  const StampedPose pose = {estimate.stamp, estimate.world_from_body};
  if (!Extend(pose, estimate_ends_)) return;
  if (estimates_.size() == kMaxEstimatesAhead) estimates_.PopFront();
  estimates_.PushBack({pose, estimate.frame});
  Pair(false);
}

void RunningScore::AddTruth(const StampedPose& truth) {
  if (!Extend(truth, truth_ends_)) return;
  if (truths_.size() == kMaxTruthsAhead) {
    truths_.PopFront();
    ++truths_passed_;
    ++missed_;
  }
  truths_.PushBack(truth);
  Pair(false);
}

void RunningScore::Pair(bool end) {
  for (; !truths_.empty() && estimates_.size() > (end ? 0 : 1); estimates_.PopFront()) {
    const Stamp stamp = estimates_.front().estimate.stamp;
    const Stamp until =
        estimates_.size() > 1 ? stamp + (estimates_[1].estimate.stamp - stamp) / 2 : Stamp::max();
    if (!end && truths_.back().stamp <= until) return;
    const auto gap = [&](const StampedPose& truth) {
      return std::chrono::abs(truth.stamp - stamp);
    };
    std::optional<StampedPose> nearest;
    uint64_t nearest_index = 0;
    for (; !truths_.empty() && truths_.front().stamp <= until; truths_.PopFront()) {
      if (!nearest || gap(truths_.front()) < gap(*nearest)) {
        nearest = truths_.front();
        nearest_index = truths_passed_;
      }
      ++truths_passed_;
    }
    if (!nearest || gap(*nearest) > kMaxTimeDifference) continue;
    coverage_.AddPair(nearest_index, nearest->stamp);
    Keep({estimates_.front(), *nearest});
  }
}

void RunningScore::Keep(const Paired& pair) {
  if (pairs_seen_++ % stride_ != 0) return;
  if (pairs_.size() == kMaxPairs) {
    for (size_t i = 0; 2 * i < kMaxPairs; ++i) pairs_[i] = pairs_[2 * i];
    pairs_.resize(kMaxPairs / 2);
    stride_ *= 2;
  }
  pairs_.push_back(pair);
}

absl::StatusOr<Scores> RunningScore::Finish(const ScoreOptions& options) && {
  Pair(true);
  alignment_.SettleAtLatest();
  Trajectory estimate;
  Trajectory truth;
  for (const Paired& pair : pairs_) {
    const Stamp stamp = pair.estimate.stamp;
    if (std::chrono::abs(pair.truth.stamp - stamp) > options.max_time_difference) continue;
    const EarthAlignment::Carry* carry = alignment_.From(pair.frame);
    estimate.push_back(
        {stamp, carry == nullptr ? pair.estimate.pose : *carry * pair.estimate.pose});
    truth.push_back({stamp, pair.truth.pose});
  }
  if (estimate.empty()) return Score(estimate_ends_, truth_ends_, options);
  SUREFOOT_ASSIGN_OR_RETURN(Scores scores, Score(estimate, truth, options));
  // Score has seen only the true poses that were paired.
  coverage_.Report(truths_passed_ + truths_.size(), scores);
  if (stride_ > 1) {
    scores.notes.push_back(
        absl::StrCat("One pose in ", stride_, " was scored. 'surefoot eval' scores them all."));
  }
  if (missed_ > 0) {
    scores.notes.push_back(
        absl::StrCat(missed_, " true poses came too far ahead of the sensors to be scored."));
  }
  return scores;
}

}  // namespace surefoot::evaluation
