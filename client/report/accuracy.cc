#include "client/report/accuracy.h"

#include <algorithm>

#include "absl/strings/str_format.h"

#include "client/report/thinning.h"
#include "core/evaluation/pairs.h"
#include "core/lie/so3.h"

namespace surefoot::report {
namespace {

constexpr size_t kPathRuns = 2500;

// Working legged odometry drifts by a few per cent of the distance.
constexpr double kDoubtfulShare = 0.03;
constexpr double kBadShare = 0.1;
constexpr double kShortestJudgedM = 2;

evaluation::TrajectoryView Within(evaluation::TrajectoryView poses,
                                  evaluation::TrajectoryView span) {
  if (span.empty()) return {};
  return {std::ranges::lower_bound(poses, span.front().stamp, {}, &StampedPose::stamp),
          std::ranges::upper_bound(poses, span.back().stamp, {}, &StampedPose::stamp)};
}

// The pose that lies furthest from the middle of the run's ends.
const StampedPose& Outlier(evaluation::TrajectoryView run) {
  const Vector3 middle = (run.front().pose.position + run.back().pose.position) / 2;
  return *std::ranges::max_element(run, {}, [&](const StampedPose& each) {
    return (each.pose.position - middle).head<2>().squaredNorm();
  });
}

}  // namespace

Errors ErrorsOf(const Comparison& comparison) {
  const auto& [estimate, deviations, truth, truth_from_estimate, tolerance] = comparison;
  const Pose estimate_from_truth = truth_from_estimate.Inverse();
  const int axes = evaluation::HasOrientation(truth) ? 6 : 3;
  std::vector<Series> errors(axes, Series(Series::kFine / 2));
  std::vector<Series> bands(axes, Series(Series::kCoarse));
  Series distance(Series::kFine / 2);
  double within = 0;
  const std::vector<evaluation::PosePair> pairs = evaluation::Associate(estimate, truth, tolerance);
  for (const evaluation::PosePair& pair : pairs) {
    const double time = Seconds(estimate[pair.index].stamp - estimate.front().stamp);
    const Pose real = estimate_from_truth * *pair.truth;
    Vector6 error;
    error << pair.estimate->position - real.position,
        lie::LogSo3(pair.estimate->rotation * real.rotation.transpose()) / kRadiansPerDegree;
    distance.Add(time, error.head<3>().norm());
    for (int i = 0; i < axes; ++i) errors[i].Add(time, error[i]);
    if (deviations.empty()) continue;
    Vector6 band;
    band << 3 * deviations[pair.index].position,
        3 * deviations[pair.index].rotation / kRadiansPerDegree;
    for (int i = 0; i < axes; ++i) bands[i].Add(time, band[i]);
    within +=
        static_cast<double>((error.head<3>().array().abs() <= band.head<3>().array()).count()) / 3;
  }

  Errors result = {.distance = distance.Points(),
                   .share_within_band = within / std::max(1., static_cast<double>(pairs.size()))};
  constexpr std::array kTitles = {"Error in x",         "Error in y",         "Error in z",
                                  "Tilt error about x", "Tilt error about y", "Heading error"};
  for (int i = 0; i < axes; ++i) {
    result.charts.push_back(
        {kTitles.at(i),
         i < 3 ? "m" : "degrees",
         {{"error", errors[i].Points()}, {"3σ", bands[i].Points(), Line::Style::kBand}}});
  }
  return result;
}

Pose LevelFit(const Comparison& comparison) {
  constexpr double kUpright = 0.7;  // The cosine of 45°.
  const std::vector<evaluation::PosePair> pairs =
      evaluation::Associate(comparison.estimate, comparison.truth, comparison.tolerance);
  if (pairs.empty()) return comparison.truth_from_estimate;
  const evaluation::PathFit rigid = evaluation::Align(pairs, evaluation::Alignment::kRigid);
  const bool z_is_up = !rigid.determined || rigid.truth_from_estimate.rotation(2, 2) > kUpright;
  return (z_is_up ? evaluation::Align(pairs, evaluation::Alignment::kYaw) : rigid)
      .truth_from_estimate;
}

std::string NameOf(evaluation::Alignment alignment) {
  switch (alignment) {
    case evaluation::Alignment::kNone:
      return "none";
    case evaluation::Alignment::kFirstPose:
      return "the first poses are laid on each other";
    case evaluation::Alignment::kYaw:
      return "a fit of heading and position";
    case evaluation::Alignment::kRigid:
      break;
  }
  return "a rigid fit";
}

Path PathOf(std::string label, evaluation::TrajectoryView poses, const Pose& frame,
            evaluation::TrajectoryView span) {
  Path path = {std::move(label)};
  const auto add = [&](const StampedPose& each) {
    const Vector3 position = frame * each.pose.position;
    path.points.push_back({Seconds(each.stamp - span.front().stamp), position.x(), position.y()});
  };
  poses = Within(poses, span);
  const size_t most = poses.size() / kPathRuns + 1;
  GapFinder gaps;
  const auto splits = [&](size_t i) {
    return gaps.Splits(Seconds(poses[i].stamp - poses.front().stamp));
  };
  // Each run of poses ends at a gap, or when it is long enough.
  if (!poses.empty()) splits(0);
  for (size_t first = 0, end = 0; first < poses.size(); first = end) {
    bool at_gap = false;
    for (end = first + 1; end < poses.size(); ++end) {
      at_gap = splits(end);
      if (at_gap || end - first == most) break;
    }
    add(poses[first]);
    if (const StampedPose& outlier = Outlier(poses.subspan(first, end - first));
        &outlier != &poses[first])
      add(outlier);
    if (at_gap || end == poses.size()) add(poses[end - 1]);
    if (at_gap) path.points.push_back({path.points.back()[0], NAN, NAN});
  }
  return path;
}

std::vector<Point> HeightOf(evaluation::TrajectoryView poses, const Pose& frame,
                            evaluation::TrajectoryView span) {
  Series height;
  for (const StampedPose& each : Within(poses, span))
    height.Add(Seconds(each.stamp - span.front().stamp), (frame * each.pose.position).z());
  return height.Points();
}

void Judge(const evaluation::Scores& scores, Page& page) {
  const double share = scores.ate_m.rmse / std::max(scores.path_length_m, kShortestJudgedM);
  page.level = share > kBadShare        ? Page::Level::kBad
               : share > kDoubtfulShare ? Page::Level::kDoubtful
                                        : Page::Level::kGood;
  page.verdict = absl::StrFormat("The trajectory is %.3f m from the truth over %.1f m%s.",
                                 scores.ate_m.rmse, scores.path_length_m,
                                 page.level == Page::Level::kGood ? "" : ", which is far");
  if (scores.coverage < evaluation::Scores::kEnoughCoverage) {
    page.level = std::max(page.level, Page::Level::kDoubtful);
    absl::StrAppendFormat(&page.verdict, " It covers only %.0f%% of the truth.",
                          100 * scores.coverage);
  }
  page.figures.push_back({"ATE, RMS", absl::StrFormat("%.3f m", scores.ate_m.rmse)});
  if (scores.rpe_m)
    page.figures.push_back({"RPE, RMS", absl::StrFormat("%.3f m", scores.rpe_m->rmse)});
  page.figures.push_back({"Drift", absl::StrFormat("%.2f%%", 100 * scores.drift_per_m)});
  page.figures.push_back({"Height drift", absl::StrFormat("%+.3f m", scores.height_drift_m)});
  page.figures.push_back({"Truth covered", absl::StrFormat("%.0f%%", 100 * scores.coverage)});
}

Table TableOf(const evaluation::Scores& scores) {
  Table table = {{"", "RMSE", "mean", "median", "max"}};
  const auto add = [&](const char* name, const std::optional<evaluation::Statistics>& s) {
    if (!s) return;
    table.push_back({name});
    for (const double value : {s->rmse, s->mean, s->median, s->max})
      table.back().push_back(absl::StrFormat("%.4f", value));
  };
  add("ATE (m)", scores.ate_m);
  add("ATE (degrees)", scores.ate_deg);
  add("RPE (m)", scores.rpe_m);
  add("RPE (degrees)", scores.rpe_deg);
  return table;
}

Page ScorePage(std::string title, const Comparison& comparison, const evaluation::Scores& scores) {
  Page page = {.title = std::move(title), .warnings = scores.notes};
  Judge(scores, page);
  const evaluation::TrajectoryView estimate = comparison.estimate;
  const Pose& fit = comparison.truth_from_estimate;
  Path truth = PathOf("truth", comparison.truth, {}, estimate);
  truth.style = Line::Style::kTruth;
  page.sections = {
      {.title = "Path from above",
       .note = "In the truth's frame.",
       .paths = {truth, PathOf("estimate", estimate, fit, estimate)}},
      {.title = "Height",
       .charts = {{"Height",
                   "m",
                   {{"truth", HeightOf(comparison.truth, {}, estimate), Line::Style::kTruth},
                    {"estimate", HeightOf(estimate, fit, estimate)}}}}},
      {.title = "Errors",
       .note = "Along the estimate's axes.",
       .tables = {TableOf(scores)},
       .charts = ErrorsOf(comparison).charts}};
  // Those of attitude come last, and mean nothing if the fit's rotation is free.
  if (!scores.ate_deg) page.sections.back().charts.resize(3);
  return page;
}

}  // namespace surefoot::report
