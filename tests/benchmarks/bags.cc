// Reading an uncompressed ROS 1 bag of a LiDAR and an IMU, up to the messages that go to the
// server.
#include <benchmark/benchmark.h>

#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

// The argument is the log's length in seconds.
void ReadBag(benchmark::State& state) {
  const fs::path log = Simulated(
      {.world = sim::WorldKind::kOutdoor, .seconds = static_cast<double>(state.range(0))});
  const fs::path bag = Scratch("walk.bag");
  if (Process(SUREFOOT_PYTHON,
              {SUREFOOT_SOURCE_DIR "/tests/formats/write_bags.py", "plain", log, bag})
          .Wait()
          .exit_code != 0) {
    return state.SkipWithError("the bag could not be written");
  }
  const std::string feet = "robot.feet=[FL_foot, FR_foot, RL_foot, RR_foot]";
  for ([[maybe_unused]] auto each : state) {
    const logs::Log opened = Must(logs::OpenLog({.path = bag, .settings = {feet}}));
    for (v1::Measurement measurement; Must(opened.measurements->Next(measurement));) {
    }
  }
  state.SetBytesProcessed(state.iterations() * static_cast<int64_t>(fs::file_size(bag)));
  const RunningServer server;
  state.counters["client_MB"] =
      Surefoot({"replay", bag, "--set", feet, "--server", server.address}).peak_megabytes;
}
BENCHMARK(ReadBag)->Arg(10)->Arg(100)->Iterations(3)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace surefoot::testing
