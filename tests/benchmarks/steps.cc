// The estimators' steps, on four legs that all hold, beside the textbook filter.
#include <benchmark/benchmark.h>

#include "client/simulator/quadruped.h"
#include "core/filter/filter.h"
#include "core/legs/momentum_observer.h"
#include "core/pipeline/pipeline.h"
#include "core/smoother/smoother.h"
#include "tests/benchmarks/allocations.h"
#include "tests/support/files.h"
#include "tests/support/scenario.h"
#include "tests/support/textbook.h"

namespace surefoot::testing {
namespace {

template <typename AnyEstimator>
void TimeSteps(benchmark::State& state, AnyEstimator& estimator) {
  Dice dice(1);
  estimator.Advance(dice.StandingStep({}, 4, model::FootAction::kLand));
  model::Step step = dice.StandingStep(std::chrono::milliseconds(10), 4, model::FootAction::kHold);
  step.drift = {.first_std = Vector3::Constant(0.01), .leg_travel_m = 1e-3};
  for (model::FootStep& foot : step.feet) foot.stride = {1e-3, 0, 0};
  const auto advance = [&] {
    step.motion.stamp += std::chrono::milliseconds(2);
    estimator.Advance(step);
  };
  for (int i = 0; i < 2000; ++i) advance();
  const uint64_t before = Allocations();
  for ([[maybe_unused]] auto each : state) advance();
  const auto allocations = static_cast<double>(Allocations() - before);
  state.counters["allocations"] =
      benchmark::Counter(allocations, benchmark::Counter::kAvgIterations);
}

void TextbookStep(benchmark::State& state) {
  TextbookFilter filter(StandingBelief(4));
  TimeSteps(state, filter);
}
BENCHMARK(TextbookStep)->Unit(benchmark::kMicrosecond);

void FilterStep(benchmark::State& state) {
  filter::Filter filter(StandingBelief(4), FromSeconds(EstimatorConfig().history));
  TimeSteps(state, filter);
}
BENCHMARK(FilterStep)->Unit(benchmark::kMicrosecond);

void SmootherStep(benchmark::State& state) {
  smoother::Smoother smoother(StandingBelief(4), {.window = static_cast<int>(state.range(0))}, {});
  TimeSteps(state, smoother);
}
BENCHMARK(SmootherStep)->Arg(1)->Arg(10)->Arg(15)->Arg(60)->Arg(100)->Unit(benchmark::kMicrosecond);

// All that the core does for an IMU sample and the leg samples before it, on a simulated trot.
void WholeStep(benchmark::State& state) {
  const Scenario walk = Scenario::Load(SimulatedWalk(20));
  for ([[maybe_unused]] auto each : state) {
    const auto pipeline = Must(Pipeline::Create(walk.config, {}));
    for (const Measurement& measurement : walk.measurements) {
      pipeline->Add(measurement);
      pipeline->output().Clear();
    }
  }
  state.counters["step"] = benchmark::Counter(
      static_cast<double>(walk.truth.size()),
      benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert);
}
BENCHMARK(WholeStep)->Unit(benchmark::kMillisecond);

// With the kinematics that it needs.
void ObserverStep(benchmark::State& state) {
  const robot::Robot robot = Must(robot::Robot::FromConfig(
      {sim::QuadrupedUrdf(), "imu_link", {"FL_foot", "FR_foot", "RL_foot", "RR_foot"}}));
  const JointSample joints = {{}, JointValues(12, 0.7), JointValues(12, 1.5), JointValues(12, 3.)};
  const ImuSample imu = {{}, {0.1, 0.2, 0.3}, {0, 0, 9.8}};
  std::array<legs::MomentumObserver, 4> observers;
  robot::LegPosture posture;
  for ([[maybe_unused]] auto each : state) {
    for (int i = 0; i < 4; ++i) {
      robot::ForwardKinematics(robot.legs[i], joints.position, posture);
      benchmark::DoNotOptimize(
          observers[i].Update(robot.legs[i], posture, joints, imu, 0.002, 0.3));
    }
  }
}
BENCHMARK(ObserverStep)->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace surefoot::testing
