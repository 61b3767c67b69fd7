#include "tests/support/simulated.h"

#include <fstream>
#include <optional>

namespace surefoot::testing {
namespace {

constexpr double kScanS = 0.1;
constexpr double kRoundOffS = 1e-6;

double StartOfScan(const fs::path& file) { return std::stod(file.stem()); }

// The long log that begins with the walk that is asked for, if there is one.
std::optional<fs::path> SharedLog(const sim::SimulationOptions& options) {
  const char* folder = std::getenv("SUREFOOT_SHARED_LOGS");
  const bool indoors = options.world == sim::WorldKind::kIndoor;
  const sim::SimulationOptions usual;
  const auto others = [](const sim::SimulationOptions& each) {
    return std::tuple(each.seed, each.stand_seconds, each.plate_friction, each.gps, each.varied,
                      each.scanner, each.more_scanners, each.people, each.moved,
                      each.range_noise_m);
  };
  if (folder == nullptr || (!indoors && options.world != sim::WorldKind::kOutdoor) ||
      others(options) != others(usual))
    return std::nullopt;
  const fs::path log = fs::path(folder) / (indoors ? "indoor" : "outdoor");
  for (const fs::path& scan : fs::directory_iterator(log / "scans")) {
    if (StartOfScan(scan) + kScanS > options.seconds - kRoundOffS) return log;
  }
  return std::nullopt;
}

// Each row of a table begins with its time, and its header with a letter.
void CopyRowsUpTo(double seconds, const fs::path& from, const fs::path& to) {
  std::ifstream in(from);
  std::ofstream out(to);
  for (std::string row; std::getline(in, row) && std::atof(row.c_str()) < seconds + kRoundOffS;)
    out << row << '\n';
}

void CopyStart(const fs::path& log, const sim::SimulationOptions& options, const fs::path& folder) {
  fs::create_directories(folder);
  for (const fs::path& file : fs::directory_iterator(log)) {
    if (fs::is_regular_file(file)) CopyRowsUpTo(options.seconds, file, folder / file.filename());
  }
  if (!options.lidar) return;
  fs::create_directory(folder / "scans");
  for (const fs::path& scan : fs::directory_iterator(log / "scans")) {
    if (StartOfScan(scan) + kScanS < options.seconds + kRoundOffS)
      fs::create_symlink(scan, folder / "scans" / scan.filename());
  }
}

}  // namespace

fs::path Simulated(const sim::SimulationOptions& options) {
  fs::path folder = Scratch("log");
  if (const std::optional<fs::path> shared = SharedLog(options)) {
    CopyStart(*shared, options, folder);
  } else {
    Must(sim::Simulate(options, folder));
  }
  return folder;
}

fs::path SimulatedWalk(double seconds, uint64_t seed, double plate_friction) {
  return Simulated(
      {.seed = seed, .seconds = seconds, .plate_friction = plate_friction, .lidar = false});
}

}  // namespace surefoot::testing
