// From a LowState to its Odometry through the bridge, in turns with a bare echo on Cyclone DDS.
// With the argument "echo", this program is that echo.
#include <benchmark/benchmark.h>

#include <iostream>

#include "client/bridge/bus.h"
#include "tests/benchmarks/robot.h"
#include "tests/bridge/messages.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using Clock = std::chrono::steady_clock;

int Echo() {
  const auto bus = Must(bridge::Bus::Open({"lo"}, 0));
  const auto back = Must(bus->Advertise("/pong", {"test/Bytes", ""}, bridge::Bus::History::kMany));
  const auto forth =
      Must(bus->Subscribe("/ping", {"test/Bytes", false, false},
                          [&](std::string_view bytes, uint64_t) { back.Write(bytes); }));
  return pause();
}

void BridgeLatency(benchmark::State& state) {
  const fs::path log = SimulatedWalk(20);
  const Process echo("surefoot_bridge_speed", {"echo"});
  const Process bridge("surefoot-bridge", {"--interface", "lo", "--config", log / "surefoot.yaml"});
  std::mutex mutex;
  std::vector<Clock::time_point> answers;
  const auto note = [&](std::string_view) {
    const Clock::time_point now = Clock::now();
    const std::lock_guard lock(mutex);
    answers.push_back(now);
  };
  Peer peer;
  peer.Subscribe("rt/surefoot/odom", RosType("nav_msgs", "Odometry"), note);
  peer.Subscribe("rt/pong", RosType("test", "Bytes"), note);
  const std::array writers = {
      peer.Advertise("rt/lowstate", RosType("unitree_go", "LowState"), Peer::Quality::kBestEffort),
      peer.Advertise("rt/ping", RosType("test", "Bytes"), Peer::Quality::kBestEffort)};
  if (!Eventually([&] { return writers[0].matched() && writers[1].matched(); }))
    return state.SkipWithError("nobody listens");

  std::vector<std::string> messages;
  UnitreeState low;
  const logs::Log walk = Must(logs::OpenLog({.path = log, .settings = {"contact.source=forces"}}));
  for (v1::Measurement each; Must(walk.measurements->Next(each));) {
    for (int i = 0; i < each.joints().position_size(); ++i)
      low.position[3 * (i / 3 ^ 1) + i % 3] = static_cast<float>(each.joints().position(i));
    for (int i = 0; i < each.foot_forces().force_size(); ++i)
      low.force[i ^ 1] = static_cast<int16_t>(each.foot_forces().force(i));
    if (!each.has_imu()) continue;
    low.imu = each.imu();
    low.tick += 2;
    messages.push_back(low.AsGo());
  }

  // The two take turns each millisecond. An answer that misses its turn counts as that long.
  std::array<std::vector<double>, 2> times_us;
  for ([[maybe_unused]] auto each : state) {
    Clock::time_point due = Clock::now();
    for (size_t i = 0; i < 2 * messages.size(); ++i) {
      const Clock::time_point sent = Clock::now();
      writers[i % 2].write(messages[i / 2]);
      std::this_thread::sleep_until(due += std::chrono::milliseconds(1));
      const std::lock_guard lock(mutex);
      if (i > 4000)
        times_us[i % 2].push_back(answers.empty() ? 1000 : 1e6 * Seconds(answers.back() - sent));
      answers.clear();
    }
  }
  state.counters["median_us"] = Percentile(times_us[0], 0.5);
  state.counters["median_echo_us"] = Percentile(times_us[1], 0.5);
  state.counters["added_us"] = Percentile(times_us[0], 0.5) - Percentile(times_us[1], 0.5);
}
BENCHMARK(BridgeLatency)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace surefoot::testing

int main(int argc, char** argv) {
  // The echo is started inside the namespace, and must not run anywhere else.
  if (argc == 2 && std::string(argv[1]) == "echo")
    return surefoot::testing::OnlyLoopback() ? surefoot::testing::Echo() : 2;
  if (!surefoot::testing::EnterOwnNetwork()) {
    std::cerr << "The bridge is not timed: this system allows no network namespace.\n";
    return 0;
  }
  benchmark::Initialize(&argc, argv);
  benchmark::RunSpecifiedBenchmarks();
}
