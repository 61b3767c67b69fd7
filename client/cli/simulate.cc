#include "client/simulator/simulate.h"

#include <algorithm>
#include <cmath>
#include <iostream>
#include <map>

#include "client/cli/commands.h"
#include "client/program/terminal.h"
#include "core/base/status.h"

namespace surefoot::cli {

absl::Status RunSimulate(const SimulateArguments& arguments) {
  program::CatchInterrupts();
  // With the time that each takes by default: a lap indoors or of the ring, 300 m outdoors, 25 m of
  // corridor.
  const std::map<std::string, std::pair<sim::WorldKind, double>> worlds = {
      {"indoor", {sim::WorldKind::kIndoor, 60}},
      {"outdoor", {sim::WorldKind::kOutdoor, 305}},
      {"corridor", {sim::WorldKind::kCorridor, 45}},
      {"ring", {sim::WorldKind::kRing, 145}}};
  const std::map<std::string, sim::Scanner> scanners = {
      {"16-beam", sim::Scanner::kSixteenBeams},
      {"mid360", sim::Scanner::kMid360},
      {"l1", sim::Scanner::kL1},
      {"mid360-tilted", sim::Scanner::kTiltedMid360},
      {"avia", sim::Scanner::kAvia},
      {"depth", sim::Scanner::kDepthCamera}};
  const auto varies = [&](const char* part) {
    return std::ranges::count(arguments.vary, part) + std::ranges::count(arguments.vary, "all") > 0;
  };
  const auto& [world, seconds] = worlds.at(arguments.world);
  sim::SimulationOptions options = {.world = world,
                                    .seed = arguments.seed,
                                    .seconds = arguments.seconds.value_or(seconds),
                                    .lidar = std::ranges::count(arguments.without, "lidar") == 0,
                                    .gps = std::ranges::count(arguments.without, "gps") == 0,
                                    .varied = {varies("robot"), varies("ground"), varies("gait"),
                                               varies("terrain"), varies("imu")},
                                    .scanner = scanners.at(arguments.scanner),
                                    .people = arguments.people,
                                    .moved = arguments.moved,
                                    .range_noise_m = arguments.range_noise};
  for (const std::string& name : arguments.more_scanners)
    options.more_scanners.push_back(scanners.at(name));
  options.stand_seconds = arguments.stand_seconds.value_or(options.stand_seconds);
  options.plate_friction = arguments.plate_friction.value_or(options.plate_friction);
  if (std::isnan(options.seconds + options.stand_seconds + options.plate_friction + options.moved +
                 options.range_noise_m))
    return base::BadInput("an option is NaN. Give a number.");
  {
    program::ProgressBar bar("simulating");
    options.progress = [&](double share) { return bar.Show(share); };
    SUREFOOT_RETURN_IF_ERROR(sim::Simulate(options, arguments.out));
  }
  std::cout << "Simulated " << options.seconds << " s of the " << arguments.world << " world into "
            << program::Printable(arguments.out) << ".\n";
  return absl::OkStatus();
}

}  // namespace surefoot::cli
