// Legs and an IMU alone, on robots, gaits and grounds that are drawn from a seed, and on real ones.
#include <gmock/gmock.h>

#include "tests/support/faults.h"
#include "tests/support/walks.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

TEST(UnseenRobots, DriftLittleAndSayHowMuch) {
  constexpr std::array<uint64_t, 5> kSeeds = {1, 2, 3, 5, 19};
  double height = 0;
  double heading = 0;
  double gyro = 0;
  for (const uint64_t seed : kSeeds) {
    SCOPED_TRACE(seed);
    const Scenario scenario = Scenario::Load(Simulated(VariedWalk(seed)));
    const Outcome outcome = Play(scenario);
    const WalkFigures figures = FiguresOf(outcome, scenario);
    EXPECT_LT(figures.rpe_m, 0.03);
    EXPECT_LT(figures.odom_rpe_m, 0.03);
    EXPECT_GT(figures.honest, 0.95);
    EXPECT_EQ(outcome.Warnings(), "");
    height += std::abs(figures.height_drift) / kSeeds.size();
    heading += figures.heading_deg;
    gyro += GyroHeadingDeg(scenario, 1.4);
  }
  EXPECT_LT(height, 0.008);
  EXPECT_LT(heading, gyro);
}

TEST(UnseenRobots, LearnedGaitsKeepTheirHeight) {
  SKIP_WITHOUT_RECORDINGS();
  // Short stances, soles on the level and on a ramp, and wheels on steps.
  for (const char* name : {"go2-walk", "go2-soft", "go2-run", "go2-run-hard", "g1-walk", "g1-fast",
                           "g1-push", "g1-slope", "go2w-drive", "go2w-stairs"}) {
    const Scenario scenario = Scenario::Load(Recordings() / "gaits" / name);
    const WalkFigures figures = FiguresOf(Play(scenario), scenario);
    EXPECT_LT(std::abs(figures.height_drift), 0.01) << name;
    EXPECT_TRUE(!std::string_view(name).starts_with("go2w") || figures.ate_m < 0.3) << name;
  }
}

TEST(UnseenRobots, FeetThatDragAreNotSingledOutByTheEstimatesOwnError) {
  SKIP_WITHOUT_RECORDINGS();
  std::vector<double> errors_m;
  for (const fs::path& log : fs::directory_iterator(Recordings() / "real/scaler")) {
    if (!fs::is_directory(log)) continue;
    const Scenario scenario = Scenario::Load(log);
    errors_m.push_back(ScoreOf(Play(scenario), scenario).ate_m.rmse);
  }
  std::ranges::sort(errors_m);
  EXPECT_LT(errors_m.at(errors_m.size() / 2), 0.1);
}

TEST(UnseenRobots, TheSmootherKeepsUpAtASlowImuRate) {
  sim::SimulationOptions options = VariedWalk(2);
  options.seconds = 30;
  Scenario scenario = Scenario::Load(Simulated(options));
  std::erase_if(scenario.measurements, [](const Measurement& m) {
    return timing::StampOf(m) % std::chrono::milliseconds(20) != Stamp();
  });
  const double filter = Ate(scenario);
  scenario.config.estimator.type = EstimatorType::kSmoother;
  EXPECT_LT(Ate(scenario), 1.05 * filter);
}

TEST(UnseenRobots, WhatWasLearntFromALidarIsKept) {
  const Learned learned = DriftAfterAMinute(3, {.gps = false});
  EXPECT_LT(learned.with_m, 0.5 * learned.without_m);
}

TEST(UnseenRobots, AnAccelerometerThatIsWorseThanItLooksIsTrustedLess) {
  const Scenario clean = Scenario::Load(SimulatedWalk(30, 1, 0.9));
  Scenario shaken = clean;
  // Aliased vibration is too smooth for the samples' second difference to show it.
  shaken.Edit<ImuSample>(2, 30, [](ImuSample& sample) {
    const double t = Seconds(sample.stamp);
    sample.specific_force += 0.8 * Vector3(std::sin(5.3 * t), std::sin(7.1 * t), std::sin(6.2 * t));
  });
  const Outcome outcome = Play(shaken);
  EXPECT_GT(outcome.At(29).velocity_covariance.trace(),
            1.5 * Play(clean).At(29).velocity_covariance.trace());
  EXPECT_LT(NeesOf(outcome, shaken, 10).velocity, 2.5);
}

TEST(UnseenRobots, WithNoContactSignalTheKinematicsTell) {
  const Scenario flagged = Scenario::Load(SimulatedWalk(30, 1, 0.9));
  Scenario bare = flagged;
  bare.Remove<ContactSample>(0, 30);
  const Outcome outcome = Play(bare);
  EXPECT_THAT(outcome.warnings, ::testing::ElementsAre(HasSubstr("told from how the feet move")));
  EXPECT_GT(ContactAgreement(outcome, flagged), 0.88);
  EXPECT_LT(FiguresOf(outcome, bare).rpe_m, 0.03);
  bare.config.contact.source = ContactSource::kKinematics;
  EXPECT_EQ(Play(bare).Warnings(), "");
}

TEST(UnseenRobots, StuckForceSensorsGiveWayToTheKinematics) {
  SKIP_WITHOUT_RECORDINGS();
  Scenario scenario = Scenario::Load(Recordings() / "data/icub-walk");
  scenario.Edit<ForceSample>(3.5, 13.4, [](ForceSample& sample) { sample.force.fill(24); });
  const double automatic = Ate(scenario);
  scenario.config.contact.source = ContactSource::kForces;
  EXPECT_LT(automatic, 0.5 * Ate(scenario));
}

TEST(UnseenRobots, RealOnesAreCloseAndHonestWithTheirSensorsOrWithout) {
  SKIP_WITHOUT_RECORDINGS();
  for (const auto& [log, most_ate_m, least_agreement] : {std::tuple("data/go1-square", 0.07, 0.78),
                                                         {"data/icub-walk", 0.015, 0.95},
                                                         {"cases/icub-forward", 0.015, 0.95},
                                                         {"cases/icub-sway", 0.006, 0.95}}) {
    SCOPED_TRACE(log);
    Scenario scenario = Scenario::Load(Recordings() / log);
    const Outcome sensed = Play(scenario);
    const WalkFigures figures = FiguresOf(sensed, scenario, kRealTruthStdM);
    EXPECT_LT(figures.ate_m, most_ate_m);
    EXPECT_GT(figures.honest, 0.95);
    scenario.config.contact.source = ContactSource::kKinematics;
    const Outcome bare = Play(scenario);
    EXPECT_GT(ContactAgreement(bare, sensed), least_agreement);
    EXPECT_LT(Ate(bare, scenario), 1.25 * most_ate_m);
  }
}

}  // namespace
}  // namespace surefoot::testing
