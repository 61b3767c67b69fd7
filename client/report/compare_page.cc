#include "client/report/compare_page.h"

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/evaluation/pairs.h"

namespace surefoot::report {
namespace {

using Runs = std::span<const ComparedRun>;

// Errors that differ by less than the table shows, or than another seed would make them, are a tie.
constexpr double kTieM = 0.0005;
constexpr double kTieShare = 0.02;

// A winner that was trusted for less of the time is in doubt.
constexpr double kLeastTrustedShare = 0.9;

// The lowest first.
std::vector<const ComparedRun*> BestOf(Runs runs) {
  std::vector<const ComparedRun*> best;
  for (const ComparedRun& run : runs) {
    if (run.scores) best.push_back(&run);
  }
  const auto covers_little = [](const ComparedRun* run) {
    return run->scores->coverage < evaluation::Scores::kEnoughCoverage;
  };
  if (!std::ranges::all_of(best, covers_little)) std::erase_if(best, covers_little);
  if (best.empty()) return best;
  const auto ate_of = [](const ComparedRun* run) { return run->scores->ate_m.rmse; };
  std::ranges::stable_sort(best, {}, ate_of);
  const double most_m = ate_of(best[0]) + std::max(kTieM, kTieShare * ate_of(best[0]));
  std::erase_if(best, [&](const ComparedRun* run) { return ate_of(run) > most_m; });
  return best;
}

evaluation::Trajectory PosesOf(const Path& path) {
  evaluation::Trajectory poses;
  for (const auto& [time, x, y] : path.points) {
    if (!std::isnan(x)) poses.push_back({FromSeconds(time), {.position = {x, y, 0}}});
  }
  return poses;
}

// Runs with and without GPS have different frames, so without a truth each is fitted to another.
Path LaidOn(const Path& reference, Path path) {
  const evaluation::Trajectory from = PosesOf(path);
  const evaluation::Trajectory to = PosesOf(reference);
  const std::vector<evaluation::PosePair> pairs =
      evaluation::Associate(from, to, std::chrono::seconds(1));
  if (pairs.empty()) return path;
  const Pose fit = evaluation::Align(pairs, evaluation::Alignment::kYaw).truth_from_estimate;
  for (auto& [time, x, y] : path.points) {
    const Vector3 moved = fit * Vector3(x, y, 0);
    x = moved.x();
    y = moved.y();
  }
  return path;
}

std::string VerdictOn(Runs runs, const std::vector<const ComparedRun*>& best) {
  constexpr size_t kMostNamed = 4;
  if (best.empty()) return "There is no truth to score the runs against.";
  if (best.size() == 1)
    return absl::StrCat("The best of ", runs.size(), " runs is ", best[0]->label, ".");
  const std::string names =
      absl::StrJoin(std::span(best).first(std::min(best.size(), kMostNamed)), "; ",
                    [](std::string* text, const ComparedRun* run) { *text += run->label; });
  return absl::StrCat(best.size(), " of ", runs.size(), " runs tie for the best: ", names,
                      best.size() > kMostNamed ? "; and others." : ".");
}

// Adds the sections of one log's runs, and returns a page that has only their verdict and figures.
Page AddLog(Runs runs, const std::string& prefix, Page& page) {
  const std::vector<const ComparedRun*> best = BestOf(runs);
  Section section = {
      .title = prefix + "Paths from above",
      .note = absl::StrCat(best.empty() ? absl::StrCat("Each is fitted to ", runs.back().label, ".")
                                        : "Each is fitted to the truth.",
                           " Click a run's name to show or hide it.")};
  Chart errors = {"Distance from the truth", "m"};
  if (!best.empty()) section.paths.push_back(best[0]->truth);
  for (const ComparedRun& run : runs) {
    const bool hidden = run.minor && (best.empty() || best[0] != &run);
    section.paths.push_back(
        run.scores ? run.path : LaidOn(best.empty() ? runs.back().path : best[0]->path, run.path));
    // The page shows and hides lines by their labels.
    section.paths.back().label = prefix + run.label;
    section.paths.back().hidden = hidden;
    errors.lines.push_back({prefix + run.label, run.errors, Line::Style::kLine, hidden});
  }
  section.charts = {errors};
  page.sections.push_back(std::move(section));
  Page judged;
  if (!best.empty()) {
    Judge(*best[0]->scores, judged);
    if (best[0]->trusted_share < kLeastTrustedShare) {
      judged.level = std::max(judged.level, Page::Level::kDoubtful);
      absl::StrAppendFormat(&judged.verdict, " It was trusted for only %.0f%% of the time.",
                            100 * best[0]->trusted_share);
    }
  }
  if (const double most =
          std::ranges::max_element(runs, {}, &ComparedRun::trusted_share)->trusted_share;
      best.empty() && most < kLeastTrustedShare) {
    judged.level = Page::Level::kBad;
    judged.verdict = absl::StrFormat("None was trusted for over %.0f%% of the time.", 100 * most);
  }
  judged.verdict = absl::StrCat(prefix, VerdictOn(runs, best), judged.verdict.empty() ? "" : " ",
                                judged.verdict);
  return judged;
}

}  // namespace

absl::Status ComparedRun::Draw(PoseLog& poses) {
  SUREFOOT_ASSIGN_OR_RETURN(Comparison both, poses.Compare(scores));
  both.truth_from_estimate = LevelFit(both);
  path = PathOf(label, both.estimate, both.truth_from_estimate, both.estimate);
  truth = PathOf("truth", both.truth, {}, both.estimate);
  truth.style = Line::Style::kTruth;
  if (scores) errors = ErrorsOf(both).distance;
  return absl::OkStatus();
}

Page ComparePage(const std::vector<ComparedRun>& runs, Table table) {
  Page page = {.alignment = NameOf(evaluation::Alignment::kRigid)};
  const bool has_one_log = runs.empty() || runs.front().log == runs.back().log;
  for (auto first = runs.begin(); first != runs.end();) {
    const auto end = std::find_if(first, runs.end(),
                                  [&](const ComparedRun& run) { return run.log != first->log; });
    const Page judged = AddLog({first, end}, has_one_log ? "" : first->log + ": ", page);
    page.level = std::max(page.level, judged.level);
    absl::StrAppend(&page.verdict, page.verdict.empty() ? "" : "\n", judged.verdict);
    if (has_one_log) page.figures = judged.figures;
    first = end;
  }
  page.sections.push_back({.title = "All runs", .tables = {std::move(table)}});
  return page;
}

}  // namespace surefoot::report
