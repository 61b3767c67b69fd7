#pragma once

#include <memory>
#include <optional>

#include "client/logs/trajectory_file.h"
#include "core/evaluation/scores.h"

namespace surefoot {

// Scores estimates as they come, reading the truth alongside, in bounded memory: past kMaxPairs it
// keeps every second pair, then every fourth, and so on.
class RunningScore {
 public:
  static constexpr size_t kMaxPairs = size_t{1} << 15;

  explicit RunningScore(std::unique_ptr<PoseSource> truth) : source_(std::move(truth)) {}

  void Add(const StampedPose& estimate);
  absl::StatusOr<Scores> Finish();

 private:
  // Pairs the true poses up to `until` with the last estimate.
  void PairUpTo(Stamp until);

  std::unique_ptr<PoseSource> source_;
  absl::Status status_;
  std::optional<StampedPose> next_truth_;
  std::optional<StampedPose> last_estimate_;
  Trajectory estimate_;
  Trajectory truth_;
  Trajectory estimate_ends_;  // The first and the last, to explain a lack of pairs.
  Trajectory truth_ends_;
  size_t pairs_seen_ = 0;
  size_t stride_ = 1;
};

}  // namespace surefoot
