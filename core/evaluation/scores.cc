#include "core/evaluation/scores.h"

#include <algorithm>
#include <numbers>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/evaluation/coverage.h"
#include "core/evaluation/pairs.h"
#include "core/lie/so3.h"

namespace surefoot::evaluation {
namespace {

double Degrees(const Matrix3& rotation) {
  return lie::LogSo3(rotation).norm() * 180 / std::numbers::pi;
}

std::optional<Statistics> Summarize(std::vector<double> errors) {
  if (errors.empty()) return std::nullopt;
  Statistics statistics;
  const auto count = static_cast<double>(errors.size());
  for (const double error : errors) {
    statistics.rmse += Square(error) / count;
    statistics.mean += error / count;
    statistics.max = std::max(statistics.max, error);
  }
  statistics.rmse = std::sqrt(statistics.rmse);
  const auto middle = errors.begin() + std::ssize(errors) / 2;
  std::ranges::nth_element(errors, middle);
  statistics.median =
      errors.size() % 2 == 1 ? *middle : (*middle + *std::max_element(errors.begin(), middle)) / 2;
  return statistics;
}

std::string Span(TrajectoryView trajectory) {
  return absl::StrFormat("%.3f to %.3f s", Seconds(trajectory.front().stamp),
                         Seconds(trajectory.back().stamp));
}

void ScoreAbsolute(const std::vector<PosePair>& pairs, bool oriented, Scores& scores) {
  std::vector<double> meters;
  std::vector<double> degrees;
  const double first_gap = pairs[0].estimate->position.z() - pairs[0].truth->position.z();
  for (const auto& [estimate, truth, index, truth_index] : pairs) {
    const Pose aligned = scores.truth_from_estimate * *estimate;
    meters.push_back((aligned.position - truth->position).norm());
    if (oriented) degrees.push_back(Degrees(truth->rotation.transpose() * aligned.rotation));
    // Unaligned, because a rigid fit would tilt a steady climb away.
    scores.height_drift_m = estimate->position.z() - truth->position.z() - first_gap;
    scores.max_height_error_m =
        std::max(scores.max_height_error_m, std::abs(scores.height_drift_m));
  }
  scores.ate_m = Summarize(std::move(meters)).value_or(Statistics());
  scores.ate_deg = Summarize(std::move(degrees));
}

// Between two pairs: the truth's motion undone, then the estimate's.
Pose RelativeError(const PosePair& from, const PosePair& to, bool oriented, const Scores& scores) {
  if (oriented) {
    return (from.truth->Inverse() * *to.truth).Inverse() *
           (from.estimate->Inverse() * *to.estimate);
  }
  return {.position = scores.truth_from_estimate.rotation *
                          (to.estimate->position - from.estimate->position) -
                      (to.truth->position - from.truth->position)};
}

void ScoreRelative(const std::vector<PosePair>& pairs, bool oriented, double distance,
                   Scores& scores) {
  std::vector<double> meters;
  std::vector<double> degrees;
  size_t from = 0;
  double length_at_from = 0;
  for (size_t i = 1; i < pairs.size(); ++i) {
    scores.path_length_m += (pairs[i].truth->position - pairs[i - 1].truth->position).norm();
    if (scores.path_length_m - length_at_from < distance) continue;
    const Pose error = RelativeError(pairs[from], pairs[i], oriented, scores);
    meters.push_back(error.position.norm());
    if (oriented) degrees.push_back(Degrees(error.rotation));
    from = i;
    length_at_from = scores.path_length_m;
  }
  scores.rpe_m = Summarize(std::move(meters));
  scores.rpe_deg = Summarize(std::move(degrees));
  if (!scores.rpe_m) {
    scores.notes.push_back(
        absl::StrFormat("The path is shorter than %g m, so it has no RPE.", distance));
  }
  if (scores.path_length_m > 0) {
    // Not in the first pose's frame, whose tilt is only a guess when the robot starts.
    scores.drift_per_m = RelativeError(pairs.front(), pairs.back(), false, scores).position.norm() /
                         scores.path_length_m;
  }
}

}  // namespace

bool HasOrientation(TrajectoryView poses) {
  return std::ranges::any_of(
      poses, [](const StampedPose& each) { return !each.pose.rotation.isIdentity(1e-12); });
}

absl::StatusOr<Scores> Score(TrajectoryView estimate, TrajectoryView truth,
                             const ScoreOptions& options) {
  if (estimate.empty() || truth.empty()) {
    return base::BadInput("the ", estimate.empty() ? "estimate" : "truth",
                          " has no poses, so there is nothing to score.");
  }
  if (!(options.rpe_distance_m > 0)) return base::BadInput("the RPE's distance must be above 0 m.");
  const std::vector<PosePair> pairs = Associate(estimate, truth, options.max_time_difference);
  if (pairs.empty()) {
    return base::BadInput("the estimate (", Span(estimate), ") and the truth (", Span(truth),
                          ") have no stamps within ", Seconds(options.max_time_difference),
                          " s of each other. Check that they share a clock and a unit.");
  }
  const bool oriented = HasOrientation(truth);
  if (!oriented && options.alignment == Alignment::kFirstPose) {
    return base::BadInput(
        "the truth has no orientation, so first poses cannot be aligned. Use the yaw or the rigid "
        "alignment.");
  }
  Scores scores;
  scores.pairs = pairs.size();
  Coverage coverage;
  for (const PosePair& pair : pairs)
    coverage.AddPair(pair.truth_index, truth[pair.truth_index].stamp);
  coverage.Report(truth.size(), scores);
  const PathFit fit = Align(pairs, options.alignment);
  scores.truth_from_estimate = fit.truth_from_estimate;
  if (!fit.determined) {
    scores.notes.emplace_back(
        "The path is too short or too straight to fix the alignment's rotation, so there is no "
        "absolute rotation error.");
  }
  if (!oriented)
    scores.notes.emplace_back("The truth has no orientation, so only positions are scored.");
  ScoreAbsolute(pairs, oriented && fit.determined, scores);
  ScoreRelative(pairs, oriented, options.rpe_distance_m, scores);
  return scores;
}

}  // namespace surefoot::evaluation
