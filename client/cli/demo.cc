#include <cstdlib>
#include <filesystem>
#include <iostream>

#include "absl/cleanup/cleanup.h"
#include "client/cli/commands.h"
#include "client/logs/trajectory_file.h"
#include "client/program/terminal.h"
#include "core/base/status.h"

namespace surefoot::cli {

namespace {

absl::StatusOr<evaluation::Trajectory> ReadPoses(const std::string& file) {
  SUREFOOT_ASSIGN_OR_RETURN(const auto source,
                            logs::OpenTrajectory(file, [](const std::string&) {}));
  return logs::ReadAll(*source);
}

// GPS puts the estimate where the truth is, so it needs no fit. It also turns the world as it
// finds the heading, which is no error of the robot's motion, so that is taken from `odom`.
absl::StatusOr<evaluation::Scores> ScoreDemo(const std::string& folder) {
  SUREFOOT_ASSIGN_OR_RETURN(const evaluation::Trajectory truth,
                            ReadPoses(folder + "/ground_truth.tum"));
  SUREFOOT_ASSIGN_OR_RETURN(const evaluation::Trajectory world,
                            ReadPoses(folder + "/estimate.tum"));
  SUREFOOT_ASSIGN_OR_RETURN(const evaluation::Trajectory odom, ReadPoses(folder + "/odom.tum"));
  SUREFOOT_ASSIGN_OR_RETURN(evaluation::Scores scores,
                            evaluation::Score(world, truth, {evaluation::Alignment::kNone}));
  SUREFOOT_ASSIGN_OR_RETURN(const evaluation::Scores relative,
                            evaluation::Score(odom, truth, {evaluation::Alignment::kNone}));
  scores.rpe_m = relative.rpe_m;
  scores.rpe_deg = relative.rpe_deg;
  return scores;
}

}  // namespace

absl::Status RunDemo(const DemoArguments& arguments) {
  std::error_code error;
  std::string folder = arguments.out;
  const bool temporary = folder.empty();
  if (temporary) {
    folder = std::filesystem::temp_directory_path(error) / "surefoot-demo-XXXXXX";
    if (mkdtemp(folder.data()) == nullptr)
      return base::BadInput(folder, ": cannot be made. Give a folder with --out.");
  }
  const absl::Cleanup tidy = [&] {
    if (temporary) std::filesystem::remove_all(folder, error);
  };
  std::cout << "A simulated quadruped trots among buildings, with an IMU, legs, a LiDAR and GPS."
            << std::endl;
  SUREFOOT_RETURN_IF_ERROR(
      RunSimulate({.world = "outdoor", .seconds = arguments.seconds, .out = folder}));
  const std::string report =
      std::filesystem::absolute(temporary ? folder + ".html" : folder + "/report.html", error);
  SUREFOOT_RETURN_IF_ERROR(RunReplay({.log = {folder},
                                      .out = folder + "/estimate.tum",
                                      .report = report,
                                      .odom = folder + "/odom.tum",
                                      .score = [&] { return ScoreDemo(folder); }}));
  std::cout << "ATE is the error of the place on the Earth. RPE is that of each metre walked, in "
               "the frame that a controller uses.\n\n";
  if (!temporary)
    std::cout << "The trajectory is " << program::Printable(folder) << "/estimate.tum.\n";
  std::cout << "The report is " << program::Printable(report) << '\n';
  return absl::OkStatus();
}

}  // namespace surefoot::cli
