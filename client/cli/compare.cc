#include <atomic>
#include <future>
#include <iostream>
#include <nlohmann/json.hpp>
#include <numeric>
#include <set>
#include <thread>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/common.h"
#include "client/cli/results.h"
#include "client/cli/study.h"
#include "client/program/terminal.h"
#include "client/report/pose_log.h"

namespace surefoot::cli {
namespace {

struct Run {
  replay::ReplayResult result;
  std::vector<report::Path> paths;  // Its own and the truth's, for a report.
  std::vector<report::Point> errors;
};

absl::StatusOr<Run> RunVariant(const Client& client, const Variant& variant,
                               replay::ReplayOptions options, bool drawn) {
  report::PoseLog poses;
  options.observer = drawn ? &poses : nullptr;
  Run run;
  SUREFOOT_ASSIGN_OR_RETURN(run.result, replay::Replay(client, std::move(options)));
  if (!drawn) return run;
  SUREFOOT_ASSIGN_OR_RETURN(const report::Comparison both, poses.Compare(run.result.scores));
  run.paths = {
      report::PathOf(variant.Label(), both.estimate, both.truth_from_estimate, both.estimate),
      report::PathOf("truth", both.truth, {}, both.estimate)};
  run.paths[1].style = report::Line::Style::kTruth;
  if (run.result.scores) run.errors = report::ErrorsOf(both).distance;
  return run;
}

std::string Figure(std::optional<double> value, int decimals) {
  return value ? absl::StrFormat("%.*f", decimals, *value) : "-";
}

std::vector<std::string> Cells(const Variant& variant, const replay::ReplayResult& result) {
  const std::optional<evaluation::Scores>& s = result.scores;
  constexpr std::optional<double> kNone;
  return {absl::StrJoin(variant.SensorNames(), "+"),
          variant.lidar_mode,
          variant.Estimator(),
          Figure(s ? s->ate_m.rmse : kNone, 3),
          Figure(s && s->rpe_m ? s->rpe_m->rmse : kNone, 3),
          Figure(s ? s->height_drift_m : kNone, 3),
          Figure(result.summary.estimator_us_per_step(), 1),
          Figure(variant.sensors.lidar ? result.summary.icp_ms_per_scan() : kNone, 2),
          Figure(s ? 100 * s->coverage : kNone, 0)};
}

void Print(const std::vector<std::string>& c) {
  program::WipeProgress();
  std::cout << absl::StrFormat("%-19s %-12s %-12s %8s %8s %11s %8s %8s %11s\n", c[0], c[1], c[2],
                               c[3], c[4], c[5], c[6], c[7], c[8])
            << std::flush;
}

Json Entry(const Variant& variant, const replay::ReplayResult& result) {
  Json json = {{"uses", variant.SensorNames()},
               {"lidar_mode", variant.lidar_mode.empty() ? Json() : Json(variant.lidar_mode)},
               {"estimator", variant.window == 0 ? "filter" : "smoother"},
               {"window", variant.window == 0 ? Json() : Json(variant.window)}};
  json.update(ToJson(result));
  return json;
}

report::Page PageOf(const std::vector<Variant>& variants, const std::vector<Run>& runs,
                    report::Table table) {
  report::Page page = {.verdict = "There is no truth to score the runs against."};
  report::Section paths = {.title = "Paths from above", .note = "The filter's runs."};
  report::Chart errors = {"Distance from the truth, after a rigid fit", "m"};
  if (runs[0].result.scores) paths.paths.push_back(runs[0].paths[1]);
  for (const Run& run : runs) {
    if (run.paths.empty()) continue;
    paths.paths.push_back(run.paths[0]);
    errors.lines.push_back({run.paths[0].label, run.errors});
  }
  const auto best = std::ranges::min_element(runs, {}, [](const Run& run) {
    return run.result.scores ? run.result.scores->ate_m.rmse : HUGE_VAL;
  });
  if (best->result.scores) {
    const Variant& variant = variants[best - runs.begin()];
    report::Judge(*best->result.scores, page);
    page.verdict = absl::StrCat("The best of ", runs.size(), " runs is the ", variant.Estimator(),
                                " with ", variant.Label(), ". ", page.verdict);
    page.sections.push_back({.title = "Errors", .note = paths.note, .charts = {errors}});
  }
  page.sections.insert(page.sections.begin(), std::move(paths));
  page.sections.push_back({.title = "All runs", .tables = {std::move(table)}});
  return page;
}

// Runs the variants as sessions side by side, and passes each to `take` in their order.
absl::Status RunAll(const Client& client, const std::vector<Variant>& variants,
                    const logs::LogOptions& log, const CompareArguments& arguments,
                    const std::function<void(const Variant&, Run)>& take) {
  std::vector<std::promise<absl::StatusOr<Run>>> runs(variants.size());
  std::vector<std::atomic<double>> shares(variants.size());
  std::atomic<size_t> next = 0;
  std::atomic<bool> stop = false;
  const auto work = [&] {
    for (size_t i = 0; (i = next++) < variants.size() && !stop;) {
      replay::ReplayOptions options = variants[i].Options(log);
      options.progress = [&](double share) {
        shares[i] = share;
        return !stop && !program::Interrupted();
      };
      runs[i].set_value(RunVariant(client, variants[i], std::move(options),
                                   !arguments.report.empty() && variants[i].window == 0));
    }
  };
  std::vector<std::future<absl::StatusOr<Run>>> results(runs.size());
  for (size_t i = 0; i < runs.size(); ++i) results[i] = runs[i].get_future();
  std::vector<std::jthread> threads(arguments.jobs > 0
                                        ? arguments.jobs
                                        : std::clamp(std::thread::hardware_concurrency(), 2U, 8U));
  for (std::jthread& thread : threads) thread = std::jthread(work);
  const absl::Cleanup stop_the_rest = [&] { stop = true; };

  program::ProgressBar bar(absl::StrCat(variants.size(), " runs"));
  for (size_t i = 0; i < variants.size(); ++i) {
    while (results[i].wait_for(std::chrono::milliseconds(100)) != std::future_status::ready)
      bar.Show(std::accumulate(shares.begin(), shares.end(), 0.) /
               static_cast<double>(shares.size()));
    SUREFOOT_ASSIGN_OR_RETURN(Run run, results[i].get());
    take(variants[i], std::move(run));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status RunCompare(const CompareArguments& arguments) {
  program::CatchInterrupts();
  SUREFOOT_ASSIGN_OR_RETURN(const auto report_file, logs::OutputFile::Create(arguments.report));
  logs::LogOptions log = ToLogOptions(arguments.log);
  std::mutex warning_mutex;
  std::set<std::string> warnings;
  log.warn = [&](const std::string& warning) {
    const std::lock_guard lock(warning_mutex);
    if (warnings.insert(warning).second) program::ShowWarning(warning);
  };
  SUREFOOT_ASSIGN_OR_RETURN(const logs::Log opened, logs::OpenLog(log));
  logs::InputPaths inputs = logs::InputsOf(log, opened);
  logs::AddInputs(arguments.server, inputs);
  SUREFOOT_RETURN_IF_ERROR(logs::CheckOutputs(inputs, {{"--report", arguments.report}}));
  if (opened.truth == nullptr)
    log.warn("the log has no ground truth, so only the times can be compared.");
  SUREFOOT_ASSIGN_OR_RETURN(const program::Connection connection,
                            program::Connection::Open(arguments.server));

  const std::vector<Variant> variants = VariantsFor(opened.sensors);
  report::Table table = {{"sensors", "LiDAR mode", "estimator", "ATE (m)", "RPE (m)", "height (m)",
                          "us/step", "ms/scan", "covered (%)"}};
  if (!arguments.json) Print(table.back());
  Json entries = Json::array();
  std::vector<Run> runs;
  SUREFOOT_RETURN_IF_ERROR(
      RunAll(connection.client, variants, log, arguments, [&](const Variant& variant, Run run) {
        if (const auto& scores = run.result.scores;
            scores && scores->coverage < evaluation::Scores::kEnoughCoverage)
          log.warn("some runs cover little of the truth, so their errors cannot be compared.");
        table.push_back(Cells(variant, run.result));
        if (!arguments.json) Print(table.back());
        entries.push_back(Entry(variant, run.result));
        runs.push_back(std::move(run));
      }));
  if (arguments.json) std::cout << Dump({{"runs", entries}});
  if (report_file == nullptr) return absl::OkStatus();
  report::Page page = PageOf(variants, runs, std::move(table));
  page.title = NameOf(arguments.log.path) + ", compared";
  page.warnings = {warnings.begin(), warnings.end()};
  if (!warnings.empty()) page.level = std::max(page.level, report::Page::Level::kDoubtful);
  return WriteReport(page, *report_file);
}

}  // namespace surefoot::cli
