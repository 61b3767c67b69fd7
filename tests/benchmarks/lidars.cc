// How the core's cost grows with the number of LiDARs.
#include <benchmark/benchmark.h>

#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

// A walk with legs and with as many Mid-360s as the argument says. `per_lidar` is the CPU time over
// that with one, for each of them.
void Lidars(benchmark::State& state) {
  const auto walk_with = [](int64_t count) {
    return Scenario::Load(
        Simulated({.seconds = 20,
                   .scanner = sim::Scanner::kMid360,
                   .more_scanners = std::vector(count - 1, sim::Scanner::kMid360)}));
  };
  const auto seconds_of = [](const Scenario& scenario) {
    const std::clock_t start = std::clock();
    benchmark::DoNotOptimize(Play(scenario));
    return static_cast<double>(std::clock() - start);
  };
  const Scenario one = walk_with(1);
  const Scenario several = walk_with(state.range(0));
  double of_one = 0;
  double of_several = 0;
  for ([[maybe_unused]] auto each : state) {
    of_one += seconds_of(one);
    of_several += seconds_of(several);
  }
  state.counters["per_lidar"] = of_several / of_one / static_cast<double>(state.range(0));
}
BENCHMARK(Lidars)->DenseRange(2, 4)->Iterations(5)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace surefoot::testing
