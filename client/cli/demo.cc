#include <cstdlib>
#include <filesystem>
#include <iostream>

#include "absl/cleanup/cleanup.h"
#include "client/cli/commands.h"
#include "client/cli/terminal.h"
#include "core/base/status.h"

namespace surefoot::cli {

absl::Status RunDemo(const DemoArguments& arguments) {
  std::error_code error;
  std::string folder = arguments.out;
  const bool temporary = folder.empty();
  if (temporary) {
    folder = std::filesystem::temp_directory_path(error) / "surefoot-demo-XXXXXX";
    if (mkdtemp(folder.data()) == nullptr)
      return BadInput(folder, ": cannot be made. Give a folder with --out.");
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
  SUREFOOT_RETURN_IF_ERROR(
      RunReplay({.log = {folder}, .out = folder + "/estimate.tum", .report = report}));
  std::cout << '\n';
  if (!temporary) std::cout << "The trajectory is " << Printable(folder) << "/estimate.tum.\n";
  std::cout << "The report is " << Printable(report) << '\n';
  return absl::OkStatus();
}

}  // namespace surefoot::cli
