#include <gmock/gmock.h>

#include <limits>

#include "core/lie/so3.h"
#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;
constexpr double kDegreesPerMeterNorth = 1 / 111'150.;

fs::path Outdoors(double seconds, uint64_t seed = 1, bool lidar = false) {
  return Simulated(
      {.world = sim::WorldKind::kOutdoor, .seed = seed, .seconds = seconds, .lidar = lidar});
}

double Miss(const Outcome& outcome, const Scenario& scenario, double seconds) {
  const Estimate& estimate = outcome.At(seconds);
  return (estimate.world_from_body.position - scenario.TruePose(estimate.stamp).position).norm();
}

TEST(Gps, FindsAnyHeadingAndGivesAnHonestCovariance) {
  constexpr int kSeeds = 5;
  Nees mean;
  for (int seed = 1; seed <= kSeeds; ++seed) {
    const Scenario scenario = Scenario::Load(Outdoors(30, seed));
    const Outcome outcome = Play(scenario);
    EXPECT_FALSE(outcome.At(1).earth_aligned);
    EXPECT_TRUE(outcome.At(6).earth_aligned);
    EXPECT_LT(ScoreOf(outcome, scenario, evaluation::Alignment::kNone).ate_m.rmse, 0.04);
    EXPECT_NEAR(outcome.At(30).geodetic->latitude_deg,
                46.2 + scenario.truth.back().pose.position.y() * kDegreesPerMeterNorth, 1e-6);
    const Nees nees = NeesOf(outcome, scenario, 6);
    mean = {mean.position + nees.position / kSeeds, mean.velocity + nees.velocity / kSeeds,
            mean.tilt + nees.tilt / kSeeds};
  }
  // The velocity's deviation allows for legs that flex more than the plain simulated robot's do.
  for (const auto& [value, least] :
       {std::pair(mean.position, 0.3), {mean.velocity, 0.1}, {mean.tilt, 0.3}}) {
    EXPECT_GT(value, least);
    EXPECT_LT(value, 3);
  }
}

TEST(Gps, WorksWithEverySubsetOfTheOtherSensors) {
  const fs::path log = Outdoors(15, 2, true);
  for (int subset = 0; subset < 8; ++subset) {
    const Scenario scenario =
        Scenario::Load(log, {(subset & 1) != 0, (subset & 2) != 0, (subset & 4) != 0, true});
    const Outcome outcome = Play(scenario);
    EXPECT_LT(Miss(outcome, scenario, 14), (subset & 1) != 0 ? 0.06 : 0.5) << subset;
    EXPECT_EQ(outcome.summary.resets, 0) << subset;
  }
}

TEST(Gps, LateScansAndFixesHardlyChangeTheResult) {
  Scenario scenario = Scenario::Load(Outdoors(15, 3, true));
  for (const EstimatorType type : {EstimatorType::kFilter, EstimatorType::kSmoother}) {
    scenario.config.estimator.type = type;
    Scenario late = scenario;
    late.DelayScansAndFixes(FromSeconds(0.3));
    // The last scans and fixes arrive after the last IMU sample, so they are in neither run's end.
    const Outcome outcome = Play(late);
    EXPECT_LT(
        (outcome.At(15).world_from_body.position - Play(scenario).At(15).world_from_body.position)
            .norm(),
        0.015);
    EXPECT_EQ(outcome.summary.counts[Sensor::kGps].used, 75);
  }
}

TEST(Gps, OdomStaysSmoothWhileTheWorldJumps) {
  Scenario scenario = Scenario::Load(Outdoors(60));
  scenario.Remove<GpsFix>(10, 50);
  const Outcome outcome = Play(scenario);
  double world_jump = 0;
  for (size_t i = 100; i < outcome.estimates.size(); ++i) {
    const Estimate& a = outcome.estimates[i - 1];
    const Estimate& b = outcome.estimates[i];
    world_jump =
        std::max(world_jump, (b.world_from_body.position - a.world_from_body.position).norm());
    const Pose error =
        (scenario.TruePose(a.stamp).Inverse() * scenario.TruePose(b.stamp)).Inverse() *
        (a.odom_from_body.Inverse() * b.odom_from_body);
    ASSERT_LT(error.position.norm(), 5e-4) << i;
    ASSERT_LT(lie::LogSo3(error.rotation).norm(), 5e-4) << i;
  }
  EXPECT_GT(world_jump, 0.3);
}

TEST(Gps, NoFixAndNanAreIgnoredEvenAsTheFirst) {
  Scenario scenario = Scenario::Load(Outdoors(10));
  scenario.config.gps.origin.reset();
  scenario.Edit<GpsFix>(0, 0.3, [](GpsFix& fix) { fix = {fix.stamp, false, {10, 10, 0}}; });
  scenario.Edit<GpsFix>(0.3, 0.5, [](GpsFix& fix) {
    fix.position.altitude_m = std::numeric_limits<double>::quiet_NaN();
  });
  scenario.Edit<GpsFix>(0.5, 0.7, [](GpsFix& fix) { fix.position = {}; });
  const Outcome outcome = Play(scenario);
  EXPECT_EQ(outcome.summary.counts[Sensor::kGps].rejected, 2);
  EXPECT_NEAR(outcome.At(10).geodetic->altitude_m,
              Play(Scenario::Load(Outdoors(10))).At(10).geodetic->altitude_m, 0.1);
  EXPECT_NEAR(outcome.At(10).world_from_body.position.norm(), 7, 0.5);
}

TEST(Gps, AJumpIsRejectedAndAnOutageIsRecoveredFrom) {
  const fs::path log = Outdoors(105);
  for (const bool legs : {true, false}) {
    Scenario scenario = Scenario::Load(log, {.legs = legs});
    scenario.Edit<GpsFix>(
        20, 30, [](GpsFix& fix) { fix.position.latitude_deg += 30 * kDegreesPerMeterNorth; });
    scenario.Remove<GpsFix>(35, 95);
    const Outcome outcome = Play(scenario);
    EXPECT_EQ(outcome.summary.counts[Sensor::kGps].rejected, 50) << legs;
    EXPECT_LT(Miss(outcome, scenario, 29.9), legs ? 0.3 : 3);
    EXPECT_LT(Miss(outcome, scenario, 34), legs ? 0.06 : 0.3) << legs;
    EXPECT_LT(Miss(outcome, scenario, 104), legs ? 0.06 : 0.3) << legs;
  }
}

TEST(Gps, TheGateCannotLockItOutForEver) {
  Scenario scenario = Scenario::Load(Outdoors(35));
  scenario.Edit<GpsFix>(
      10, 36, [](GpsFix& fix) { fix.position.latitude_deg += 30 * kDegreesPerMeterNorth; });
  const Outcome outcome = Play(scenario);
  EXPECT_LT(Miss(outcome, scenario, 24), 0.5);
  EXPECT_NEAR(Miss(outcome, scenario, 34), 30, 0.1);
  EXPECT_THAT(outcome.Warnings(), HasSubstr("moved to them"));
}

}  // namespace
}  // namespace surefoot::testing
