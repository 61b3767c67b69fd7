// Whole replays by the real programs, files included, and the memory that they take.
#include <benchmark/benchmark.h>

#include "client/library/client.h"
#include "client/library/measurements.h"
#include "client/simulator/lidar.h"
#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

// Through a server on loopback. The argument is the log's length in seconds.
void Replay(benchmark::State& state, bool lidar) {
  const auto seconds = static_cast<double>(state.range(0));
  const fs::path log = Simulated(
      {.world = sim::WorldKind::kOutdoor, .seconds = seconds, .lidar = lidar, .gps = lidar});
  fs::remove(log / "ground_truth.tum");
  const RunningServer server;
  for ([[maybe_unused]] auto each : state) {
    const Process::Result result =
        Surefoot({"replay", log, "--server", server.address, "--out", log / "out.tum"});
    if (result.exit_code != 0) return state.SkipWithError(result.err.c_str());
    state.counters["client_MB"] = result.peak_megabytes;
  }
  state.counters["server_MB"] = server.process->PeakMegabytes();
  state.counters["log_seconds"] =
      benchmark::Counter(seconds, benchmark::Counter::kIsIterationInvariantRate);
}
BENCHMARK_CAPTURE(Replay, legs, false)
    ->Arg(60)
    ->Arg(600)
    ->Iterations(2)
    ->UseRealTime()
    ->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(Replay, everything, true)
    ->Arg(60)
    ->Iterations(2)
    ->UseRealTime()
    ->Unit(benchmark::kSecond);

// 3 km down a street that never repeats, at 10 m/s, with the server's peak memory at each third.
void LongDrive(benchmark::State& state, v1::LidarConfig::Mode mode) {
  sim::World street{.route = {{3000, 0}}};
  sim::Random random(1, sim::Random::kWorld);
  for (int i = -10; i < 310; ++i) {
    street.boxes.push_back({{10. * i, (i % 2 == 0 ? 1 : -1) * random.Uniform(14, 40), 5},
                            {5, 4, 5},
                            random.Uniform(0, 3)});
    street.trees.push_back(
        {{10. * i + random.Uniform(0, 9), (i % 2 == 0 ? -1 : 1) * random.Uniform(4, 12)},
         0.3,
         2,
         2});
  }
  sim::Lidar lidar(street, 1);
  const RunningServer server;
  const Client client(server.address);
  v1::SessionConfig config;
  config.mutable_lidar()->set_mode(mode);
  for ([[maybe_unused]] auto each : state) {
    const auto stream =
        client.OpenStream(Must(client.CreateSession(config, v1::SESSION_MODE_REPLAY)).id());
    for (int64_t scan = 1; scan <= 3000; ++scan) {
      std::vector<float> values;
      for (int column = 0; column < lidar.model().columns; ++column) {
        const double x =
            static_cast<double>(scan) + static_cast<double>(column) / lidar.model().columns;
        lidar.Cast(column, {x, 0, 1.5}, Eigen::Quaterniond::Identity(), values);
      }
      v1::StreamRequest batch;
      *batch.add_measurements() = ScanMeasurement(scan * 100'000'000, values, true);
      for (int64_t i = 0; i < 10; ++i)
        *batch.add_measurements() =
            ImuMeasurement((10 * scan + i) * 10'000'000, {0, 0, 0}, {0, 0, 9.80665});
      Must(stream->SendAndWait(std::move(batch)));
      if (scan % 1000 == 0)
        state.counters[absl::StrCat("MB_at_", scan / 1000, "km")] = server.process->PeakMegabytes();
    }
    Must(stream->Finish());
    state.counters["distance_m"] = stream->Latest()->world().position().x();
  }
}
BENCHMARK_CAPTURE(LongDrive, aided, v1::LidarConfig::AIDED)
    ->Iterations(1)
    ->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(LongDrive, independent, v1::LidarConfig::INDEPENDENT)
    ->Iterations(1)
    ->Unit(benchmark::kSecond);

}  // namespace
}  // namespace surefoot::testing
