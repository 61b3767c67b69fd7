// Scoring a trajectory against the truth, by the conventions of evo.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/types.h"

namespace surefoot::evaluation {

// In order of stamp.
using Trajectory = std::vector<StampedPose>;
using TrajectoryView = std::span<const StampedPose>;

enum class Alignment { kNone, kFirstPose, kYaw, kRigid };

struct ScoreOptions {
  Alignment alignment = Alignment::kRigid;
  double rpe_distance_m = 1;
  Stamp max_time_difference = std::chrono::milliseconds(10);
};

struct Statistics {
  double rmse = 0;
  double mean = 0;
  double median = 0;
  double max = 0;
};

struct Scores {
  // Below this, the scores come with a warning.
  static constexpr double kEnoughCoverage = 0.9;

  size_t pairs = 0;
  double coverage = 0;       // The share of the true poses that the estimate covers; see Coverage.
  double path_length_m = 0;  // Of the truth.
  Pose truth_from_estimate;
  Statistics ate_m;
  std::optional<Statistics> ate_deg;  // Nothing if the truth has no orientation.
  std::optional<Statistics> rpe_m;    // Nothing if the path is shorter than the distance.
  std::optional<Statistics> rpe_deg;
  double height_drift_m = 0;  // The estimate's rise from first pose to last, less the truth's.
  double max_height_error_m = 0;
  double drift_per_m = 0;  // The last position's error when the starts coincide, over the length.
  std::vector<std::string> notes;
};

// A file without orientations reads as all identities.
bool HasOrientation(TrajectoryView poses);

absl::StatusOr<Scores> Score(TrajectoryView estimate, TrajectoryView truth,
                             const ScoreOptions& options = {});

}  // namespace surefoot::evaluation
