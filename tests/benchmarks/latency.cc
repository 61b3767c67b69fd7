// From an IMU sample to its estimate at 1 kHz, in turns with a bare gRPC echo of the same request.
#include <benchmark/benchmark.h>
#include <grpcpp/create_channel.h>

#include <csignal>
#include <thread>

#include "surefoot/v1/service.grpc.pb.h"
#include "tests/benchmarks/robot.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds kPeriod(1);
constexpr size_t kTurns = 5;
constexpr size_t kSamplesPerTurn = 2000;

// The simulator's IMU and legs run at 500 Hz, so each sample is sent twice.
Walk::Step AtOneKilohertz(const Walk& walk, size_t index) {
  Walk::Step step = walk.At(index / 2);
  if (index % 2 == 1) return step;
  std::erase_if(step,
                [](const v1::Measurement& each) { return each.has_scan() || each.has_gps(); });
  for (v1::Measurement& each : step) each.set_stamp_ns(each.stamp_ns() - Stamp(kPeriod).count());
  return step;
}

v1::StreamRequest WithoutScans(const Walk::Step& step) {
  v1::StreamRequest request;
  for (const v1::Measurement& each : step) {
    if (!each.has_scan()) *request.add_measurements() = each;
  }
  return request;
}

// The echo waits on the thread that sent, which is as fast as gRPC goes, and has no scans beside
// it.
void Latency(benchmark::State& state, bool unix_socket, bool lidar, bool stored) {
  const auto address = [&] {
    return unix_socket ? "unix:" + Scratch("socket").string() : FreeAddress();
  };
  const Walk walk = Walk::Simulate(lidar, Seconds(kPeriod * kTurns * kSamplesPerTurn));
  const std::string ours = address();
  const std::string bare = address();
  const Process server("surefoot-server",
                       stored ? Arguments{"--listen", ours, "--state-dir", Scratch("state")}
                              : Arguments{"--listen", ours});
  const Process echo_server("surefoot_echo", {bare});
  server.FirstLine();
  echo_server.FirstLine();

  std::vector<Clock::time_point> sent(kTurns * kSamplesPerTurn);
  std::vector<Clock::time_point> answered;
  answered.reserve(sent.size());
  const Client client(ours);
  const auto stream =
      client.OpenStream(Must(client.CreateSession(walk.config)).id(),
                        {.on_response = [&](const v1::StreamResponse& response) {
                          answered.insert(answered.end(), response.estimates_size(), Clock::now());
                        }});
  grpc::ClientContext context;
  const auto channel = grpc::CreateChannel(bare, grpc::InsecureChannelCredentials());
  using grpc::internal::RpcMethod;
  const std::unique_ptr<grpc::ClientReaderWriter<v1::StreamRequest, v1::StreamRequest>> echo(
      grpc::internal::ClientReaderWriterFactory<v1::StreamRequest, v1::StreamRequest>::Create(
          channel.get(), RpcMethod("/echo", RpcMethod::BIDI_STREAMING), &context));
  std::vector<double> echo_us;

  for ([[maybe_unused]] auto each : state) {
    for (size_t first = 0; first < sent.size(); first += kSamplesPerTurn) {
      Clock::time_point due = Clock::now();
      for (size_t i = first; i < first + kSamplesPerTurn; ++i) {
        Walk::Step step = AtOneKilohertz(walk, i);
        const auto scans = std::stable_partition(
            step.begin(), step.end(), [](const v1::Measurement& m) { return !m.has_scan(); });
        std::this_thread::sleep_until(due += kPeriod);
        sent[i] = Clock::now();
        for (auto m = step.begin(); m != scans; ++m) stream->Send(std::move(*m));
        // A LiDAR keeps its own time, so its scans come at every phase of the IMU's period.
        if (scans != step.end())
          std::this_thread::sleep_until(due + std::chrono::microseconds(i / 100 % 10 * 100));
        for (auto m = scans; m != step.end(); ++m) stream->Send(std::move(*m));
      }
      for (size_t i = first; i < first + kSamplesPerTurn; ++i) {
        const v1::StreamRequest request = WithoutScans(AtOneKilohertz(walk, i));
        v1::StreamRequest response;
        std::this_thread::sleep_until(due += kPeriod);
        const Clock::time_point start = Clock::now();
        if (!echo->Write(request) || !echo->Read(&response))
          return state.SkipWithError("the echo failed");
        echo_us.push_back(1e6 * Seconds(Clock::now() - start));
      }
    }
    state.counters["scans"] = static_cast<double>(Must(stream->Finish()).lidar().used());
  }
  context.TryCancel();
  std::vector<double> our_us(sent.size());
  for (size_t i = 0; i < sent.size(); ++i) our_us[i] = 1e6 * Seconds(answered.at(i) - sent[i]);
  state.counters["worst_us"] = Percentile(our_us, 1);
  state.counters["worst_echo_us"] = Percentile(echo_us, 1);
  for (const auto& [name, share] : {std::pair("median", 0.5), {"p99", 0.99}}) {
    state.counters[absl::StrCat(name, "_us")] = Percentile(our_us, share);
    state.counters[absl::StrCat(name, "_echo_us")] = Percentile(echo_us, share);
    state.counters[absl::StrCat(name, "_ratio")] =
        Percentile(our_us, share) / Percentile(echo_us, share);
  }
}
BENCHMARK_CAPTURE(Latency, tcp_lidar, false, true, false)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(Latency, tcp_lidar_stored, false, true, true)
    ->Iterations(1)
    ->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(Latency, tcp_legs, false, false, false)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(Latency, unix_lidar, true, true, false)->Iterations(1)->Unit(benchmark::kSecond);

// A live robot's median beside two smoother replays: on its own server, and on another, in turns.
void BesideReplays(benchmark::State& state) {
  constexpr size_t kRounds = 4;
  const Walk walk = Walk::Simulate(false, 20);
  const fs::path log = SimulatedWalk(120);
  const std::array<RunningServer, 2> servers;
  std::vector<Clock::time_point> sent(kRounds * kSamplesPerTurn);
  std::vector<Clock::time_point> answered;
  answered.reserve(sent.size());
  const Client client(servers[0].address);
  const auto stream =
      client.OpenStream(Must(client.CreateSession(walk.config)).id(),
                        {.on_response = [&](const v1::StreamResponse& response) {
                          answered.insert(answered.end(), response.estimates_size(), Clock::now());
                        }});
  for ([[maybe_unused]] auto each : state) {
    for (size_t round = 0; round < kRounds; ++round) {
      const Arguments replay = {"replay",   log,  "--estimator", "smoother",
                                "--window", "60", "--server",    servers[round % 2].address};
      std::array<Process, 2> replays = {Process("surefoot", replay), Process("surefoot", replay)};
      Clock::time_point due = Clock::now() + std::chrono::milliseconds(500);
      for (size_t i = round * kSamplesPerTurn; i < (round + 1) * kSamplesPerTurn; ++i) {
        Walk::Step step = AtOneKilohertz(walk, i);
        std::this_thread::sleep_until(due += kPeriod);
        sent[i] = Clock::now();
        for (v1::Measurement& measurement : step) stream->Send(std::move(measurement));
      }
      for (Process& process : replays) process.Signal(SIGINT);
      for (Process& process : replays) {
        if (process.Wait().exit_code == 0) return state.SkipWithError("a replay ended too soon");
      }
    }
    Must(stream->Finish());
  }
  std::array<std::vector<double>, 2> times_us;
  for (size_t i = 0; i < sent.size(); ++i)
    times_us[i / kSamplesPerTurn % 2].push_back(1e6 * Seconds(answered.at(i) - sent[i]));
  state.counters["same_us"] = Percentile(times_us[0], 0.5);
  state.counters["other_us"] = Percentile(times_us[1], 0.5);
  state.counters["ratio"] = Percentile(times_us[0], 0.5) / Percentile(times_us[1], 0.5);
}
BENCHMARK(BesideReplays)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace surefoot::testing
