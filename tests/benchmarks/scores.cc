// Scoring and reporting at length.
#include <benchmark/benchmark.h>

#include <fstream>
#include <random>

#include "client/library/measurements.h"
#include "client/report/replay_report.h"
#include "core/lie/so3.h"
#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

// Round a circle of 600 m, at 1 m/s.
Pose OnCircle(double time) {
  return {lie::YawRotation(time / 600),
          {600 * std::sin(time / 600), 600 - 600 * std::cos(time / 600), 0}};
}

// The whole command, from two files of a million poses.
void EvalMillion(benchmark::State& state, bool remote) {
  Arguments arguments = {"eval", Scratch("estimate.tum"), Scratch("truth.tum")};
  for (const int file : {1, 2}) {
    std::string text;
    for (int i = 0; i < 1'000'000; ++i) {
      const Pose pose = OnCircle(0.002 * i * (1 + 0.001 * file));
      logs::AppendPose(FromSeconds(1.7e9) + FromSeconds(0.002 * i), pose.position,
                       Eigen::Quaterniond(pose.rotation), ' ', text);
      text += '\n';
    }
    WriteFile(arguments[file], text);
  }
  const RunningServer server;
  if (remote) arguments.insert(arguments.end(), {"--server", server.address});
  for ([[maybe_unused]] auto each : state) {
    if (Surefoot(arguments).out.find("1000000 poses") == std::string::npos)
      return state.SkipWithError("it failed");
  }
}
BENCHMARK_CAPTURE(EvalMillion, local, false)
    ->Iterations(2)
    ->UseRealTime()
    ->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(EvalMillion, remote, true)
    ->Iterations(2)
    ->UseRealTime()
    ->Unit(benchmark::kSecond);

// An hour at 500 Hz with every sensor, made up so that all of it is noisy and the map is full.
void HourReport(benchmark::State& state) {
  constexpr int kSteps = 1'800'000;
  constexpr int kSpikeAt = 1'234'567;
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  const auto noise = [&] { return Vector3(normal(random), normal(random), normal(random)); };
  for ([[maybe_unused]] auto each : state) {
    logs::Log log = {.sensors = {}};
    for (const char* foot : {"a", "b", "c", "d"}) log.config.mutable_robot()->add_feet(foot);
    for (const double part : {46., 9., 400.}) log.config.mutable_gps()->add_origin(part);
    report::ReplayReport report;
    report.Begin(log);
    for (int i = 0; i < kSteps; ++i) {
      const Stamp stamp = FromSeconds(0.002 * i);
      const Pose truth = OnCircle(Seconds(stamp));
      const Eigen::Quaterniond q(truth.rotation);
      const Matrix3 covariance = 1e-4 * noise().cwiseAbs().asDiagonal();
      if (i % 50 == 0) {
        v1::StreamResponse response;
        v1::Estimate& estimate = *response.add_estimates();
        estimate.set_stamp_ns(stamp.count());
        estimate.mutable_health()->mutable_imu()->set_state(v1::SensorHealth::OK);
        for (const auto sensor : {v1::Innovation::GPS, v1::Innovation::LIDAR}) {
          v1::Innovation& innovation = *response.add_innovations();
          innovation.set_stamp_ns(stamp.count());
          innovation.set_sensor(sensor);
          innovation.set_distance(noise().norm());
          innovation.set_used(random() % 2 == 0);
        }
        report.Received(response);
        report.Sent(GpsMeasurement(stamp.count(),
                                   {46 + 1e-5 * normal(random), 9 + 1e-5 * normal(random), 400},
                                   {1, 1, 1}));
        std::vector<Eigen::Vector3f> points(300);
        for (Eigen::Vector3f& point : points) point = 10 * noise().cast<float>();
        report.Scan(truth, {reinterpret_cast<const char*>(points.data()),
                            points.size() * sizeof points[0]});
      }
      report.Sent(TruthMeasurement(stamp.count(), {truth.position.x(), truth.position.y(), 0},
                                   {q.x(), q.y(), q.z(), q.w()}));
      replay::StateRow row = {stamp,
                              0,
                              q * Eigen::Quaterniond(lie::ExpSo3(0.01 * noise())),
                              truth.position + 0.01 * noise(),
                              noise(),
                              covariance,
                              covariance,
                              covariance,
                              0.01 * noise(),
                              0.01 * noise()};
      row.leg_innovation_m = i == kSpikeAt ? 77.25 : noise().norm();
      row.rates_hz = {
          {500 + normal(random), 500 + normal(random), 10 + normal(random), 10 + normal(random)}};
      report.Row(row);
    }
    replay::ReplayResult result = {.scores = evaluation::Scores()};
    for (auto* counts : {result.summary.mutable_imu(), result.summary.mutable_legs(),
                         result.summary.mutable_lidar(), result.summary.mutable_gps()})
      counts->set_used(1);
    const std::string html = report::ToHtml(Must(report.Finish("an hour", result)));
    state.counters["MB"] = 1e-6 * static_cast<double>(html.size());
    if (html.find("2469.134,77.25") == std::string::npos)
      return state.SkipWithError("the spike is gone");
  }
}
BENCHMARK(HourReport)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace surefoot::testing
