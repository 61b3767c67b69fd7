// Smoothing over the whole log.
#include <gtest/gtest.h>

#include "core/filter/filter.h"
#include "tests/support/faults.h"
#include "tests/support/textbook.h"

namespace surefoot::testing {
namespace {

Scenario WalkWithGps() {
  return Scenario::Load(Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 90}),
                        {.lidar = false}, {"estimator.smoothed=whole_log"});
}

// The largest error between two times, of the states in any frame, each carried into the last.
double WorstError(const std::vector<SmoothedState>& states, const Outcome& outcome,
                  const Scenario& scenario, Span span) {
  double worst_m = 0;
  for (const SmoothedState& state : states) {
    if (Seconds(state.stamp) < span.from || Seconds(state.stamp) > span.to) continue;
    Pose pose = state.world_from_body;
    for (const FrameChange& change : std::span(outcome.frame_changes).subspan(state.frame))
      pose = change.new_from_old * pose;
    worst_m = std::max(worst_m, (pose.position - scenario.TruePose(state.stamp).position).norm());
  }
  return worst_m;
}

TEST(Hindsight, EitherEstimatorBridgesAGpsOutage) {
  Scenario scenario = WalkWithGps();
  scenario.Remove<GpsFix>(20, 80);
  for (const EstimatorType type : {EstimatorType::kFilter, EstimatorType::kSmoother}) {
    scenario.config.estimator.type = type;
    const Outcome outcome = Play(scenario);
    ASSERT_EQ(outcome.smoothed.size(), outcome.estimates.size());
    EXPECT_LT(WorstError(outcome.smoothed, outcome, scenario, {20, 80}),
              0.3 * WorstError(AsStates(outcome.estimates), outcome, scenario, {20, 80}));
  }
}

TEST(Hindsight, ReachesBackAcrossTheFirstAlignment) {
  const Scenario scenario = WalkWithGps();
  const Outcome outcome = Play(scenario);
  const auto aligned = std::ranges::find(outcome.smoothed, 1, &SmoothedState::frame);
  ASSERT_NE(aligned, outcome.smoothed.end());
  const Pose before = outcome.frame_changes.at(0).new_from_old * (aligned - 1)->world_from_body;
  // In 2 ms the body moves by as many millimetres.
  EXPECT_LT((before.position - aligned->world_from_body.position).norm(), 0.004);
  EXPECT_LT((before.rotation - aligned->world_from_body.rotation).norm(), 0.004);
  EXPECT_LT(WorstError(outcome.smoothed, outcome, scenario, {0, Seconds(aligned->stamp)}), 0.03);
}

TEST(Hindsight, ReachesBackAcrossMoreUncertaintyButNotAcrossABreak) {
  const auto first_moved_m = [](model::Link link) {
    filter::Filter filter(StandingBelief(0), FromSeconds(0.2), true);
    model::Step step;
    step.motion = {.stamp = FromSeconds(1), .inertial = false, .accelerometer_noise2 = 1};
    filter.Advance(step);
    step.motion.stamp = FromSeconds(1.001);
    filter.Advance(step);
    model::Belief inflated = filter.Newest();
    inflated.InflatePoseCovariance(0, Vector3::Constant(0.01));
    filter.Restart(inflated, link);
    step.motion.stamp = FromSeconds(1.002);
    const Vector3 place = inflated.state.WorldFromBody().position;
    step.aids = {{model::PositionFix{.stamp = step.stamp(),
                                     .position = place + Vector3::UnitX(),
                                     .std = Vector3::Constant(0.01)}}};
    filter.Advance(step);
    std::vector<SmoothedState> states;
    filter.TakeSmoothed(true, states);
    return states.at(1).world_from_body.position.x() - place.x();
  };
  EXPECT_NEAR(first_moved_m(model::Link::kInflated), 1, 0.02);
  EXPECT_NEAR(first_moved_m(model::Link::kBroken), 0, 0.02);
}

TEST(Hindsight, KeepsWhatCameBeforeADivergence) {
  Scenario scenario = Scenario::Load(SimulatedWalk(12), {}, {"estimator.smoothed=whole_log"});
  scenario.integrity = false;
  scenario.Edit<ImuSample>(8, 8.5, [](ImuSample& sample) { sample.specific_force.x() += 5000; });
  const Outcome outcome = Play(scenario);
  ASSERT_GT(outcome.summary.resets, 0);
  EXPECT_EQ(outcome.smoothed.at(0).stamp, outcome.estimates.at(0).stamp);
  EXPECT_EQ(outcome.smoothed.at(3000).stamp, outcome.estimates.at(3000).stamp);
}

TEST(Hindsight, ALongLogIsGivenOutInHalvesAndItsMemoryIsBounded) {
  filter::Filter filter(StandingBelief(0), FromSeconds(0.2), true);
  std::vector<SmoothedState> states;
  constexpr size_t kSteps = filter::WholeLog::kMaxSteps + 1000;
  model::Step step;
  step.motion.inertial = false;
  for (size_t i = 1; i <= kSteps; ++i) {
    step.motion.stamp = i * std::chrono::milliseconds(2);
    filter.Advance(step);
    filter.TakeSmoothed(false, states);
    ASSERT_LT(filter.steps(), filter::WholeLog::kMaxSteps + 200);
  }
  EXPECT_NEAR(states.size(), kSteps / 2., 1000);
  filter.TakeSmoothed(true, states);
  ASSERT_EQ(states.size(), kSteps + 1);
  EXPECT_TRUE(std::ranges::is_sorted(states, {}, &SmoothedState::stamp));
}

}  // namespace
}  // namespace surefoot::testing
