#include "client/replay/replay.h"

#include <iostream>
#include <nlohmann/json.hpp>

#include "absl/strings/str_format.h"
#include "client/cli/common.h"
#include "client/cli/results.h"
#include "client/library/measurements.h"
#include "client/logs/output_file.h"
#include "client/program/terminal.h"
#include "client/report/replay_report.h"

namespace surefoot::cli {
namespace {

absl::Status CheckFiles(const ReplayArguments& arguments, const logs::Log& log) {
  logs::InputPaths inputs = logs::InputsOf(ToLogOptions(arguments.log), log);
  inputs.push_back({"--in-map", arguments.in_map});
  logs::AddInputs(arguments.server, inputs);
  return logs::CheckOutputs(
      inputs,
      {{"--out", arguments.out},
       {"the demo's odometry", arguments.odom},
       {"--states", arguments.states},
       {"--smoothed", arguments.smoothed},
       {"--map", arguments.map},
       {"--terrain", arguments.terrain},
       {"--responses", arguments.responses},
       {"--summary", arguments.summary},
       {"--report", arguments.report},
       {.flag = "--save-map", .path = arguments.save_map, .is_map = true, .updates = "--in-map"}});
}

absl::StatusOr<replay::ReplayResult> ReplayWithProgress(const ReplayArguments& arguments,
                                                        replay::ReplayObserver* observer) {
  program::ProgressBar bar("replaying");
  replay::ReplayOptions options = {
      .log = ToLogOptions(arguments.log),
      .outputs = {arguments.out, arguments.states, arguments.smoothed, arguments.map,
                  arguments.odom, arguments.frame == "base", arguments.save_map, arguments.terrain,
                  arguments.responses},
      .in_map = arguments.in_map,
      .realtime = arguments.realtime,
      .live = arguments.live,
      .observer = observer,
      .progress = [&](double share) { return bar.Show(share); },
      .check = [&](const logs::Log& log) { return CheckFiles(arguments, log); }};
  if (const std::vector<double>& pose = arguments.initial_pose; !pose.empty())
    options.initial_pose = PoseAt({pose[0], pose[1], pose[2]}, pose[3] * kRadiansPerDegree);
  if (!arguments.estimator.empty())
    options.log.settings.push_back("estimator.type=" + arguments.estimator);
  if (arguments.window)
    options.log.settings.push_back(absl::StrCat("estimator.window=", *arguments.window));
  SUREFOOT_ASSIGN_OR_RETURN(const program::Connection connection,
                            program::Connection::Open(arguments.server));
  return replay::Replay(connection.client, std::move(options));
}

}  // namespace

absl::Status RunReplay(const ReplayArguments& arguments) {
  program::CatchInterrupts();
  SUREFOOT_ASSIGN_OR_RETURN(const auto summary_file, logs::OutputFile::Create(arguments.summary));
  SUREFOOT_ASSIGN_OR_RETURN(const auto report_file, logs::OutputFile::Create(arguments.report));
  report::ReplayReport report;
  SUREFOOT_ASSIGN_OR_RETURN(
      replay::ReplayResult result,
      ReplayWithProgress(arguments, report_file != nullptr ? &report : nullptr));
  if (arguments.score) {
    SUREFOOT_ASSIGN_OR_RETURN(result.scores, arguments.score());
  }
  if (report_file != nullptr) {
    SUREFOOT_ASSIGN_OR_RETURN(report::Page page, report.Finish(NameOf(arguments.log.path), result));
    if (result.scores)
      page.alignment = report::NameOf(arguments.score ? evaluation::Alignment::kNone
                                                      : evaluation::Alignment::kRigid);
    SUREFOOT_RETURN_IF_ERROR(WriteReport(std::move(page), *report_file));
  }
  if (summary_file != nullptr) {
    summary_file->Write(Dump(ToJson(result)));
    SUREFOOT_RETURN_IF_ERROR(summary_file->Commit());
  }
  std::cerr << absl::StrFormat("Replayed %.1f s in %.2f s.\n", result.log_seconds,
                               result.wall_seconds);
  // Rounded down, so that 100% means all of them.
  std::cout << absl::StrFormat("%d poses. Trusted: %.1f%%.\n", result.poses,
                               std::floor(1000 * result.trusted_share) / 10)
            << ToText(result.summary);
  if (result.scores) std::cout << '\n' << ToText(*result.scores);
  return absl::OkStatus();
}

}  // namespace surefoot::cli
