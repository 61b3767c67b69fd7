#pragma once

#include <optional>
#include <vector>

#include "core/base/public_types.h"
#include "core/base/ring.h"
#include "core/evaluation/coverage.h"
#include "core/evaluation/earth_alignment.h"
#include "core/evaluation/scores.h"

namespace surefoot::evaluation {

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

  void Serialize(base::Archive archive) {
    archive.Lasting("alignment", alignment_);
    archive.Lasting("estimates", estimates_);
    archive.Lasting("truths", truths_);
    archive.Lasting("pairs", pairs_);
    archive.Lasting("estimate_ends", estimate_ends_);
    archive.Lasting("truth_ends", truth_ends_);
    archive.Lasting("has_imu", has_imu_);
    archive.Lasting("pairs_seen", pairs_seen_);
    archive.Lasting("stride", stride_);
    archive.Lasting("missed", missed_);
    archive.Lasting("truths_passed", truths_passed_);
    archive.Lasting("coverage", coverage_);
  }

 private:
  struct Framed {
    StampedPose estimate;
    uint32_t frame = 0;

    void Serialize(base::Archive archive) {
      archive.Lasting("estimate", estimate);
      archive.Lasting("frame", frame);
    }
  };
  struct Paired : Framed {
    StampedPose truth;

    void Serialize(base::Archive archive) {
      archive.Lasting("estimate", estimate);
      archive.Lasting("frame", frame);
      archive.Lasting("truth", truth);
    }
  };

  void Add(const Estimate& estimate);

  // Pairs the estimates whose nearest truth is certain; at the `end`, all of them.
  void Pair(bool end);
  void Keep(const Paired& pair);

  EarthAlignment alignment_;
  base::Ring<Framed> estimates_;
  base::Ring<StampedPose> truths_;
  std::vector<Paired> pairs_;
  Trajectory estimate_ends_;  // The first and the last, to explain a lack of pairs.
  Trajectory truth_ends_;
  bool has_imu_ = false;
  uint64_t pairs_seen_ = 0;
  uint64_t stride_ = 1;
  uint64_t missed_ = 0;         // True poses that came too early.
  uint64_t truths_passed_ = 0;  // Those that have left `truths_`.
  Coverage coverage_;
};

}  // namespace surefoot::evaluation
