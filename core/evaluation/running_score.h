#pragma once

#include <optional>
#include <vector>

#include "core/base/hand_over.h"
#include "core/base/ring.h"
#include "core/evaluation/earth_alignment.h"
#include "core/evaluation/scores.h"

namespace surefoot {

// Pairs a session's estimates with its true poses as they come, in bounded memory: past kMaxPairs
// it keeps every second pair, then every fourth, and so on.
class RunningScore {
 public:
  static constexpr size_t kMaxPairs = size_t{1} << 15;

  // How far either may run ahead of the other. Beyond it the oldest go unscored.
  static constexpr size_t kMaxEstimatesAhead = size_t{1} << 11;
  static constexpr size_t kMaxTruthsAhead = size_t{1} << 17;

  // Poses pair up within this. Scoring can only ask for less.
  static constexpr Stamp kMaxTimeDifference = std::chrono::seconds(1);

  void Add(const Output& output);
  void AddTruth(const StampedPose& truth);

  // Scores all that has come. It uses the object up, so call it on a copy.
  absl::StatusOr<Scores> Finish(const ScoreOptions& options) &&;

  void HandOver(Fields fields) {
    fields("alignment", alignment_);
    fields("estimates", estimates_);
    fields("truths", truths_);
    fields("pairs", pairs_);
    fields("estimate_ends", estimate_ends_);
    fields("truth_ends", truth_ends_);
    fields("has_imu", has_imu_);
    fields("pairs_seen", pairs_seen_);
    fields("stride", stride_);
    fields("missed", missed_);
  }

 private:
  struct Framed {
    StampedPose estimate;
    uint32_t frame = 0;

    void HandOver(Fields fields) {
      fields("estimate", estimate);
      fields("frame", frame);
    }
  };
  struct Paired : Framed {
    StampedPose truth;

    void HandOver(Fields fields) {
      fields("estimate", estimate);
      fields("frame", frame);
      fields("truth", truth);
    }
  };

  void Add(const Estimate& estimate);

  // Pairs the estimates whose nearest truth is certain; at the `end`, all of them.
  void Pair(bool end);
  void Keep(const Paired& pair);

  EarthAlignment alignment_;
  Ring<Framed> estimates_;
  Ring<StampedPose> truths_;
  std::vector<Paired> pairs_;
  Trajectory estimate_ends_;  // The first and the last, to explain a lack of pairs.
  Trajectory truth_ends_;
  bool has_imu_ = false;
  uint64_t pairs_seen_ = 0;
  uint64_t stride_ = 1;
  uint64_t missed_ = 0;  // True poses that came too early.
};

}  // namespace surefoot
