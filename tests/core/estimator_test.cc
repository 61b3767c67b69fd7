#include <gtest/gtest.h>

#include "core/filter/filter.h"
#include "core/smoother/smoother.h"
#include "tests/support/textbook.h"

namespace surefoot::testing {
namespace {

constexpr Stamp kHistory = std::chrono::seconds(2);
const LegConfig kFixedWeights = {.slip_rejection = false};

model::AidingMeasurement FixAt(Stamp stamp, Dice& dice) {
  return {model::PositionFix{
      stamp, {0.1, 0.2, 0.3}, Vector3(0.1, 0.2, 0.3) + dice.Vector(0.01), Vector3::Constant(0.03)}};
}

// If `stepping`, the feet take turns to swing. Every seventh step has a fix.
std::vector<model::Step> Steps(int count, int feet, bool stepping) {
  Dice dice(feet);
  std::vector<model::Step> steps;
  for (int k = 0; k < count; ++k) {
    model::Step step =
        dice.StandingStep(k == 0 ? Stamp() : steps.back().stamp(), feet,
                          k == 0 ? model::FootAction::kLand : model::FootAction::kHold);
    for (int i = 0; stepping && i < feet; ++i) {
      const int phase = (k + 5 * i) % 20;
      if (phase >= 14)
        step.feet[i].action = phase == 19 ? model::FootAction::kLand : model::FootAction::kSwing;
    }
    if (k % 7 == 6) step.aids = {FixAt(step.stamp(), dice)};
    steps.push_back(step);
  }
  return steps;
}

TEST(Filter, EqualsTheTextbookFilter) {
  for (int feet = 1; feet <= kMaxFeet; ++feet) {
    filter::Filter filter(StandingBelief(feet), kHistory);
    TextbookFilter textbook(StandingBelief(feet));
    for (const model::Step& step : Steps(100, feet, true)) {
      filter.Advance(step);
      textbook.Advance(step);
    }
    EXPECT_LT(filter.Newest().state.Minus(textbook.state).norm(), 1e-9) << feet;
    EXPECT_LT((CovarianceOf(filter.Newest().error) - textbook.covariance).norm(), 1e-10) << feet;
  }
}

TEST(Filter, ALateAidGivesExactlyWhatATimelyOneDoes) {
  filter::Filter timely(StandingBelief(4), kHistory);
  filter::Filter late(StandingBelief(4), kHistory);
  std::vector<model::AidingMeasurement> held;
  for (model::Step step : Steps(150, 4, true)) {
    timely.Advance(step);
    for (const model::AidingMeasurement& aid : std::exchange(step.aids, {}))
      held.insert(held.begin(), aid);
    late.Advance(step);
  }
  EXPECT_GT(late.Newest().state.Minus(timely.Newest().state).norm(), 1e-4);
  for (const model::AidingMeasurement& aid : held) late.Insert(aid);
  EXPECT_EQ(late.Newest().state.WorldFromBody(), timely.Newest().state.WorldFromBody());
}

TEST(Filter, ForgetsWhatIsOlderThanItsHistory) {
  filter::Filter filter(StandingBelief(1), kHistory);
  for (const model::Step& step : Steps(500, 1, false)) filter.Advance(step);
  EXPECT_FALSE(filter.At(FromSeconds(1)));
  EXPECT_EQ(filter.At(FromSeconds(3.005))->state.stamp, FromSeconds(3.01));
  EXPECT_FALSE(filter.At(FromSeconds(5.1)));
}

TEST(Blocks, EachSensorOwnsOneInBothEstimatorsAndNoneCostsNothing) {
  const std::array<model::BlockId, 3> maps = {kSomeMap,
                                              model::BlockId{{"second"}, model::BlockKind::kFrame},
                                              model::BlockId{{"third"}, model::BlockKind::kFrame}};
  filter::Filter filter(StandingBelief(kMaxFeet), kHistory);
  smoother::Smoother smoother(StandingBelief(kMaxFeet), {}, kFixedWeights);
  for (model::Estimator* estimator : std::array<model::Estimator*, 2>{&filter, &smoother}) {
    const std::vector<model::Step> steps = Steps(100, kMaxFeet, true);
    for (size_t k = 0; k < steps.size(); ++k) {
      estimator->Advance(steps[k]);
      if (k == 29) {
        EXPECT_EQ(estimator->Newest().error.size(), model::FootIndex(kMaxFeet));
      }
      // Each map starts in its turn, late, with the body a different way from its origin.
      if (k < 30 || k % 5 != 0) continue;
      const size_t map = k / 5 % 3;
      estimator->Insert(
          {model::MapPose{.map = maps[map],
                          .stamp = steps[k - 3].stamp(),
                          .map_from_body = {.position = {static_cast<double>(map), 0, 0}},
                          .sqrt_information = 30 * Matrix6::Identity(),
                          .starts_map = k < 45}});
    }
    const model::Belief& belief = estimator->Newest();
    EXPECT_EQ(belief.error.size(), model::FootIndex(kMaxFeet) + 18);
    for (size_t map = 0; map < maps.size(); ++map) {
      const model::Block& block = *belief.state.Find(maps[map]);
      EXPECT_NEAR(block.value.position.x(), -static_cast<double>(map), 0.03);
      EXPECT_LT(belief.error.Block(block.index + 3, block.index + 3).trace(), 0.01);
    }
  }
  EXPECT_LT(smoother.Newest().state.Minus(filter.Newest().state).norm(), 2e-3);
}

TEST(Smoother, EqualsADenseSolve) {
  smoother::Smoother smoother(StandingBelief(3), {.window = 8, .iterations = 10}, kFixedWeights);
  for (const model::Step& step : Steps(15, 3, false)) smoother.Advance(step);
  std::vector<model::Step> window(smoother.size());
  for (size_t i = 0; i < window.size(); ++i) window[i] = smoother.step(i);
  const std::vector<model::State> dense = SolveDensely(smoother.prior(), window);
  ASSERT_EQ(dense.size(), 8);
  for (size_t i = 0; i < dense.size(); ++i)
    EXPECT_LT(smoother.state(i).Minus(dense[i]).norm(), 1e-8) << i;
}

TEST(Smoother, WithFixedWeightsItsNewestStateIsTheFiltersToFirstOrder) {
  for (const int window : {1, 15, 100}) {
    filter::Filter filter(StandingBelief(4), kHistory);
    smoother::Smoother smoother(StandingBelief(4), {.window = window}, kFixedWeights);
    for (const model::Step& step : Steps(200, 4, true)) {
      filter.Advance(step);
      smoother.Advance(step);
    }
    EXPECT_LT(smoother.Newest().state.Minus(filter.Newest().state).norm(),
              window == 1 ? 1e-12 : 1e-3);
  }
}

TEST(Filter, AClimbRateIsOfThePlainVelocityWhateverTheTilt) {
  model::Belief belief = StandingBelief(4);
  belief.state.velocity() = {8, -6, 0};
  model::Step step;
  step.feet.resize(4);
  step.feet[0].climb_rate = 0.02;
  step.feet[0].climb_rate_std = 1e-4;
  belief.Run(step);
  EXPECT_LT(belief.VelocityCovariance()(2, 2), 2e-8);
  belief.Correct();
  EXPECT_NEAR(belief.state.velocity().z(), 0.02, 1e-4);
}

TEST(Smoother, TheWholeLogIsAWindowThatHoldsEveryStep) {
  smoother::Smoother wide(StandingBelief(4), {.window = 100, .smoothed = Smoothing::kLagged},
                          kFixedWeights);
  smoother::Smoother whole(StandingBelief(4),
                           {.window = 3, .smoothed = Smoothing::kWholeLog, .history = 0.2},
                           kFixedWeights);
  for (const model::Step& step : Steps(100, 4, true)) {
    wide.Advance(step);
    whole.Advance(step);
  }
  std::vector<SmoothedState> expected;
  std::vector<SmoothedState> actual;
  wide.TakeSmoothed(true, expected);
  whole.TakeSmoothed(true, actual);
  ASSERT_EQ(actual.size(), 101);
  ASSERT_EQ(expected.size(), 101);
  // The first few differ more, because only the window relinearises their large corrections.
  for (size_t i = 10; i < actual.size(); ++i) {
    EXPECT_EQ(actual[i].stamp, expected[i].stamp);
    EXPECT_LT((actual[i].velocity - expected[i].velocity).norm(), 4e-3) << i;
  }
}

TEST(Smoother, WeakensAnOutlierInHindsight) {
  smoother::Smoother smoother(StandingBelief(4), {}, kFixedWeights);
  std::vector<model::Step> steps = Steps(30, 4, false);
  std::get<model::PositionFix>(steps[27].aids[0].model).position.x() += 1;
  for (const model::Step& step : steps) smoother.Advance(step);
  EXPECT_EQ(smoother.step(5).aids[0].weight, 1);
  EXPECT_LT(smoother.step(12).aids[0].weight, 0.05);
}

}  // namespace
}  // namespace surefoot::testing
