// Live robots against one recording server, and the time that it takes to recover.
#include <benchmark/benchmark.h>

#include <ctime>
#include <deque>
#include <thread>

#include "absl/cleanup/cleanup.h"
#include "absl/synchronization/mutex.h"
#include "tests/benchmarks/robot.h"

namespace surefoot::testing {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds kPeriod(2);
constexpr int kOutputRate = 100;

struct LiveRobot {
  // `map` may be empty.
  LiveRobot(const std::string& address, const Walk& own, const std::string& map = "") : walk(own) {
    const Client client(address);
    v1::SessionConfig config = walk.config;
    config.mutable_output()->set_rate(kOutputRate);
    stream = client.OpenStream(
        Must(map.empty() ? client.CreateSession(config) : client.CreateSessionIn(map, config)).id(),
        {.on_response = [this](const v1::StreamResponse& response) {
          if (response.estimates().empty()) return;
          const Stamp newest(response.estimates().rbegin()->stamp_ns());
          if (newest % std::chrono::milliseconds(50) == Stamp())
            ages_ms.push_back(1e3 * Seconds(Clock::now() - start.load() - newest));
        }});
  }

  const Walk& walk;
  std::atomic<Clock::time_point> start;
  std::vector<double> ages_ms;
  std::unique_ptr<Stream> stream;
};

// The arguments are the robots without and with a LiDAR, and the seconds. One thread sends for all
// of them, each on its own connection. Their scans are spread over the sweep's period.
void Fleet(benchmark::State& state) {
  // Debian's abseil checks each of gRPC's locks under one lock, which real robots would not share.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  const absl::Cleanup restore = [] {
    absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kAbort);
  };
  const auto seconds = static_cast<double>(state.range(2));
  const Walk legs = Walk::Simulate(false, 40);
  const Walk lidar = state.range(1) > 0 ? Walk::Simulate(true, 40) : Walk();
  const RunningServer server({"--state-dir", Scratch("state"), "--retain-gb", "1"});
  std::deque<LiveRobot> robots;
  for (int i = 0; i < state.range(0) + state.range(1); ++i)
    robots.emplace_back(server.address, i < state.range(0) ? legs : lidar);
  const auto delay = [&](size_t robot) { return 50 * robot / robots.size(); };
  const auto steps = static_cast<size_t>(seconds / Seconds(kPeriod));

  for ([[maybe_unused]] auto each : state) {
    const std::clock_t own_cpu = std::clock();
    const Clock::time_point start = Clock::now();
    for (size_t i = 0; i < robots.size(); ++i) robots[i].start = start + kPeriod * (delay(i) - 1);
    for (size_t tick = 0; tick < steps + 50; ++tick) {
      std::this_thread::sleep_until(start + kPeriod * tick);
      for (size_t i = 0; i < robots.size(); ++i) {
        if (tick < delay(i) || tick >= steps + delay(i)) continue;
        for (v1::Measurement& measurement : robots[i].walk.At(tick - delay(i)))
          robots[i].stream->Send(std::move(measurement));
      }
      if (tick > 0 && tick % (steps / 6) == 0 && seconds >= 600)
        state.counters[absl::StrCat("MB_at_", tick / (steps / 6), "_sixths")] =
            server.process->Megabytes("VmRSS");
    }
    state.counters["sender_cores"] =
        static_cast<double>(std::clock() - own_cpu) / CLOCKS_PER_SEC / seconds;
    state.counters["server_cores"] = server.process->CpuSeconds() / seconds;
    state.counters["server_MB"] = server.process->PeakMegabytes();

    uint64_t lost = 0;
    std::vector<double> ages_ms;
    for (LiveRobot& robot : robots) {
      const v1::Summary summary = Must(robot.stream->Finish());
      lost += robot.stream->dropped() + robot.stream->unprotected() +
              (steps - summary.imu().used()) + summary.estimates_dropped();
      for (const auto& counts : {summary.imu(), summary.legs(), summary.lidar(), summary.gps()})
        lost += counts.dropped();
      ages_ms.insert(ages_ms.end(), robot.ages_ms.begin(), robot.ages_ms.end());
    }
    state.counters["lost"] = static_cast<double>(lost);
    state.counters["age_median_ms"] = Percentile(ages_ms, 0.5);
    state.counters["age_p99_ms"] = Percentile(ages_ms, 0.99);
  }
}
BENCHMARK(Fleet)
    ->Args({3, 0, 20})
    ->Args({32, 0, 20})
    ->Args({48, 0, 20})
    ->Args({64, 0, 20})
    ->Args({96, 0, 20})
    ->Args({128, 0, 20})
    ->Args({0, 1, 20})
    ->Args({0, 12, 20})
    ->Args({0, 24, 20})
    ->Iterations(1)
    ->Unit(benchmark::kSecond);
BENCHMARK(Fleet)->Name("Soak")->Args({8, 2, 1800})->Iterations(1)->Unit(benchmark::kSecond);

// A day of one robot's legs, sent as fast as it goes, with the server's memory every six hours.
void SoakForADay(benchmark::State& state) {
  const Walk walk = Walk::Simulate(false, 60);
  const RunningServer server;
  const Client client(server.address);
  const auto stream = client.OpenStream(
      Must(client.CreateSession(walk.config, v1::SESSION_MODE_REPLAY)).id(), {.poses_only = true});
  constexpr size_t kStepsAnHour = std::chrono::hours(1) / kPeriod;
  for ([[maybe_unused]] auto each : state) {
    v1::StreamRequest batch;
    for (size_t i = 1; i <= 24 * kStepsAnHour; ++i) {
      for (v1::Measurement& measurement : walk.At(i - 1))
        *batch.add_measurements() = std::move(measurement);
      if (i % 200 == 0) Must(stream->SendAndWait(std::exchange(batch, {})));
      if (i == kStepsAnHour || i % (6 * kStepsAnHour) == 0)
        state.counters[absl::StrCat("MB_at_", i / kStepsAnHour, "h")] =
            server.process->Megabytes("VmRSS");
    }
    state.counters["samples_used"] = static_cast<double>(Must(stream->Finish()).imu().used());
  }
}
BENCHMARK(SoakForADay)->Iterations(1)->Unit(benchmark::kSecond);

// The ages of one robot's estimates, in ms, while so many other threads want a core.
std::vector<double> AgesUnderLoad(const Walk& walk, const std::string& map, int64_t load) {
  const RunningServer server({"--state-dir", Scratch("state")});
  LiveRobot robot(server.address, walk, map);
  std::vector<std::jthread> others;
  const Clock::time_point start = Clock::now();
  robot.start = start - kPeriod;
  // The load comes once it has been found in its map.
  const size_t calm_steps = walk.steps.size() / 5;
  for (size_t tick = 0; tick < walk.steps.size(); ++tick) {
    while (tick == calm_steps && std::ssize(others) < load) {
      others.emplace_back([](const std::stop_token& stop) {
        while (!stop.stop_requested()) continue;
      });
    }
    std::this_thread::sleep_until(start + kPeriod * tick);
    for (v1::Measurement& each : walk.At(tick)) robot.stream->Send(std::move(each));
  }
  for (std::jthread& other : others) other.request_stop();
  Must(robot.stream->Finish());
  return {robot.ages_ms.begin() + std::ssize(robot.ages_ms) / 5, robot.ages_ms.end()};
}

// A robot in a saved map, and one with legs alone, on a busy computer. The argument is the load.
void UnderLoad(benchmark::State& state) {
  constexpr double kSeconds = 15;
  const fs::path map = Scratch("site.sfmap");
  Surefoot({"replay", Simulated({.world = sim::WorldKind::kOutdoor, .seconds = kSeconds}),
            "--save-map", map});
  for ([[maybe_unused]] auto each : state) {
    const std::vector<double> legs_ms =
        AgesUnderLoad(Walk::Simulate(false, kSeconds), "", state.range(0));
    const std::vector<double> map_ms =
        AgesUnderLoad(Walk::Simulate(true, kSeconds), ReadFile(map), state.range(0));
    for (const auto& [name, share] : {std::pair("median", 0.5), {"p99", 0.99}}) {
      state.counters[absl::StrCat(name, "_legs_ms")] = Percentile(legs_ms, share);
      state.counters[absl::StrCat(name, "_map_ms")] = Percentile(map_ms, share);
    }
  }
}
BENCHMARK(UnderLoad)->Arg(8)->Arg(30)->Iterations(1)->Unit(benchmark::kSecond);

// From starting the server to the session's answer: the worst of five kills, the last at the age in
// seconds that the argument gives.
void Recovery(benchmark::State& state, bool lidar) {
  const Walk walk = Walk::Simulate(lidar, 60);
  RunningServer server({"--state-dir", Scratch("state"), "--retain-gb", "1"});
  const std::string id =
      Must(Client(server.address).CreateSession(walk.config, v1::SESSION_MODE_REPLAY)).id();
  const auto stream = Client(server.address).OpenStream(id);
  const auto steps = static_cast<size_t>(state.range(0)) * 500;
  for ([[maybe_unused]] auto each : state) {
    double worst = 0;
    v1::StreamRequest batch;
    for (size_t i = 1; i <= steps; ++i) {
      for (v1::Measurement& measurement : walk.At(i - 1))
        *batch.add_measurements() = std::move(measurement);
      if (i % 50 == 0) Must(stream->SendAndWait(std::exchange(batch, {})));
      if (i < steps / 2 || i % (steps / 10) != 0 || i == steps / 2) continue;
      server.Kill();
      const Clock::time_point start = Clock::now();
      server.Start();
      Must(Client(server.address).GetSession(id));
      worst = std::max(worst, Seconds(Clock::now() - start));
    }
    if (Must(stream->Finish()).imu().used() != steps)
      return state.SkipWithError("samples were lost");
    state.SetIterationTime(worst);
  }
}
BENCHMARK_CAPTURE(Recovery, legs, false)
    ->Arg(360)
    ->Arg(3600)
    ->Iterations(1)
    ->UseManualTime()
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(Recovery, lidar, true)
    ->Arg(60)
    ->Arg(600)
    ->Iterations(1)
    ->UseManualTime()
    ->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace surefoot::testing
