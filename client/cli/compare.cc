#include <atomic>
#include <future>
#include <iostream>
#include <nlohmann/json.hpp>
#include <numeric>
#include <thread>

#include "absl/cleanup/cleanup.h"
#include "client/cli/common.h"
#include "client/cli/compare_table.h"
#include "client/cli/results.h"
#include "client/cli/study.h"
#include "client/program/terminal.h"
#include "client/report/compare_page.h"

namespace surefoot::cli {
namespace {

struct Run {
  replay::ReplayResult result;
  report::ComparedRun drawn;
};

absl::StatusOr<Run> RunTrial(const Client& client, const Trial& trial,
                             std::function<bool(double)> progress, bool drawn) {
  report::PoseLog poses;
  replay::ReplayOptions options = trial.variant.Options(trial.log);
  // They are shown once it is known which runs have them.
  options.log.warn = [](const std::string&) {};
  options.observer = drawn ? &poses : nullptr;
  options.progress = std::move(progress);
  Run run;
  SUREFOOT_ASSIGN_OR_RETURN(run.result, replay::Replay(client, std::move(options)));
  if (const auto& scores = run.result.scores;
      scores && scores->coverage < evaluation::Scores::kEnoughCoverage)
    run.result.warnings.emplace_back(
        "it covers little of the truth, so its errors cannot be compared.");
  run.drawn = {trial.log.path, trial.variant.label, trial.variant.minor, run.result.scores,
               run.result.trusted_share};
  if (drawn) SUREFOOT_RETURN_IF_ERROR(run.drawn.Draw(poses));
  return run;
}

// Runs the trials as sessions side by side, and passes each outcome to `take` in their order.
absl::Status RunAll(const Client& client, const std::vector<Trial>& trials,
                    const CompareArguments& arguments,
                    const std::function<void(const Trial&, absl::StatusOr<Run>)>& take) {
  constexpr unsigned kMostJobs = 64;
  std::vector<std::promise<absl::StatusOr<Run>>> runs(trials.size());
  std::vector<std::atomic<double>> shares(trials.size());
  std::atomic<size_t> next = 0;
  std::atomic<bool> stop = false;
  const auto work = [&] {
    for (size_t i = 0; (i = next++) < trials.size() && !stop;) {
      const auto progress = [&](double share) {
        shares[i] = share;
        return !stop && !program::Interrupted();
      };
      runs[i].set_value(RunTrial(client, trials[i], progress, !arguments.report.empty()));
    }
  };
  std::vector<std::future<absl::StatusOr<Run>>> results(runs.size());
  for (size_t i = 0; i < runs.size(); ++i) results[i] = runs[i].get_future();
  std::vector<std::jthread> threads(
      arguments.jobs > 0 ? arguments.jobs
                         : std::clamp(std::thread::hardware_concurrency(), 2U, kMostJobs));
  for (std::jthread& thread : threads) thread = std::jthread(work);
  const absl::Cleanup stop_the_rest = [&] { stop = true; };

  program::ProgressBar bar(absl::StrCat(trials.size(), " runs"));
  for (size_t i = 0; i < trials.size(); ++i) {
    while (results[i].wait_for(std::chrono::milliseconds(100)) != std::future_status::ready)
      bar.Show(std::accumulate(shares.begin(), shares.end(), 0.) /
               static_cast<double>(shares.size()));
    absl::StatusOr<Run> run = results[i].get();
    // No other run would fare better.
    if (absl::IsCancelled(run.status()) || absl::IsUnavailable(run.status()) ||
        absl::IsUnauthenticated(run.status()))
      return run.status();
    take(trials[i], std::move(run));
  }
  return absl::OkStatus();
}

// Opens every log first, so that a mistake shows before the long runs begin.
absl::StatusOr<std::vector<Trial>> TrialsOf(const CompareArguments& arguments,
                                            std::vector<std::string>& heads) {
  SUREFOOT_ASSIGN_OR_RETURN(const Study sweep, StudyOfSettings(arguments.vary));
  std::vector<Trial> trials;
  for (const std::string& path : arguments.logs) {
    logs::LogOptions log = ToLogOptions(arguments.log);
    log.path = path;
    log.warn = [](const std::string&) {};
    SUREFOOT_ASSIGN_OR_RETURN(const logs::Log opened,
                              logs::OpenLog(sweep.variants[0].Options(log).log));
    logs::InputPaths inputs = logs::InputsOf(log, opened);
    logs::AddInputs(arguments.server, inputs);
    SUREFOOT_RETURN_IF_ERROR(logs::CheckOutputs(inputs, {{"--report", arguments.report}}));
    if (opened.truth == nullptr)
      program::ShowWarning(path + " has no ground truth, so only the times can be compared.");
    const Study study = arguments.vary.empty() ? StudyOfSensors(opened.sensors) : sweep;
    heads = study.heads;
    for (const Variant& variant : study.variants) trials.push_back({log, variant});
  }
  return trials;
}

}  // namespace

absl::Status RunCompare(const CompareArguments& arguments) {
  program::CatchInterrupts();
  std::vector<std::string> heads;
  SUREFOOT_ASSIGN_OR_RETURN(const std::vector<Trial> trials, TrialsOf(arguments, heads));
  SUREFOOT_ASSIGN_OR_RETURN(const auto report_file, logs::OutputFile::Create(arguments.report));
  SUREFOOT_ASSIGN_OR_RETURN(const program::Connection connection,
                            program::Connection::Open(arguments.server));

  const bool several_logs = arguments.logs.size() > 1;
  ResultTable table(heads, trials, several_logs, !arguments.json);
  RunWarnings warnings;
  Json entries = Json::array();
  std::vector<report::ComparedRun> drawn;
  absl::Status first_failure;
  SUREFOOT_RETURN_IF_ERROR(RunAll(
      connection.client, trials, arguments, [&](const Trial& trial, absl::StatusOr<Run> run) {
        table.Add(trial, run.ok() ? &run->result : nullptr);
        Json& entry = entries.emplace_back(Json::parse(trial.variant.json));
        entry["log"] = trial.log.path;
        if (!run.ok()) {
          const std::string problem(run.status().message());
          entry["error"] = problem;
          warnings.Add(trial, {"it failed: " + problem});
          return first_failure.Update(
              {run.status().code(),
               absl::StrCat(trial.log.path.string(), ", ", trial.variant.label, ": ", problem)});
        }
        entry.update(ToJson(run->result));
        warnings.Add(trial, run->result.warnings);
        drawn.push_back(std::move(run->drawn));
      }));
  if (several_logs) table.AddMedians();
  for (const std::string& line : warnings.Lines()) program::ShowWarning(line);
  if (arguments.json) std::cout << Dump({{"runs", entries}});
  if (report_file == nullptr || drawn.empty()) return first_failure;
  report::Page page = report::ComparePage(drawn, table.rows());
  page.title = several_logs ? absl::StrCat(arguments.logs.size(), " logs, compared")
                            : NameOf(arguments.logs[0]) + ", compared";
  page.warnings = warnings.Lines();
  if (!page.warnings.empty()) page.level = std::max(page.level, report::Page::Level::kDoubtful);
  SUREFOOT_RETURN_IF_ERROR(WriteReport(std::move(page), *report_file));
  return first_failure;
}

}  // namespace surefoot::cli
