// What the terrain adds to a scan.
#include <benchmark/benchmark.h>

#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

// A walk indoors with the scanner that the argument numbers. `added_ms` is the CPU time of the
// terrain for each scan, with one grid given out for each, and `ratio` the whole with it over
// without.
void TerrainCost(benchmark::State& state) {
  Scenario scenario = Scenario::Load(
      Simulated({.seconds = 30, .scanner = static_cast<sim::Scanner>(state.range(0))}));
  std::array<double, 2> least_s = {HUGE_VAL, HUGE_VAL};
  size_t scans = 0;
  for ([[maybe_unused]] auto each : state) {
    for (const bool enabled : {false, true}) {
      scenario.config.terrain.enabled = enabled;
      const std::clock_t start = std::clock();
      scans = Play(scenario).scans.size();
      double& least = least_s[enabled ? 1 : 0];
      least = std::min(least, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
    }
  }
  state.counters["added_ms"] = 1e3 * (least_s[1] - least_s[0]) / static_cast<double>(scans);
  state.counters["ratio"] = least_s[1] / least_s[0];
}
BENCHMARK(TerrainCost)->DenseRange(0, 3)->Iterations(5)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace surefoot::testing
