#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <vector>

#include "absl/status/status.h"
#include "client/simulator/variation.h"

namespace surefoot::sim {

// The first line of a simulated log's surefoot.yaml. Only such a folder is ever replaced.
inline constexpr const char* kSimulatedMark = "# Written by surefoot simulate.";

enum class Scanner { kSixteenBeams, kMid360, kL1, kTiltedMid360, kAvia, kDepthCamera };

struct SimulationOptions {
  WorldKind world = WorldKind::kIndoor;
  uint64_t seed = 1;
  double seconds = 60;
  double stand_seconds = 2;  // Before it sets off.
  double plate_friction = 0.2;
  bool lidar = true;
  bool gps = true;  // There is a signal only outdoors.
  Varied varied;
  Scanner scanner = Scanner::kSixteenBeams;
  std::vector<Scanner> more_scanners;  // Up to three. They are named second, third and fourth.
  int people = 0;
  double moved = 0;  // The share of the furniture that stands elsewhere, indoors.
  double range_noise_m = 0.02;

  // Told the share that is done. Returning false stops the simulation.
  std::function<bool(double)> progress = [](double) { return true; };
};

// Writes a log folder, whole or not at all.
absl::Status Simulate(const SimulationOptions& options, const std::filesystem::path& folder);

}  // namespace surefoot::sim
