// Sensors that lie, and ground that moves.
#include <gmock/gmock.h>

#include "core/lie/so3.h"
#include "tests/support/campaign.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

fs::path Standing(double seconds, bool lidar) {
  return Simulated({.seconds = seconds, .stand_seconds = seconds, .lidar = lidar});
}

double OdomAte(Outcome outcome, const Scenario& scenario) {
  for (Estimate& estimate : outcome.estimates) {
    estimate.world_from_body = estimate.odom_from_body;
    estimate.frame = 0;
  }
  return Ate(outcome, scenario);
}

TEST(Disagreement, AnOrdinaryGpsStaysWithinItsDeviation) {
  const fs::path log = Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 90});
  for (uint64_t seed = 1; seed <= SeedsToRun(3, 6); ++seed) {
    const bool lidar = seed % 3 == 0;
    Scenario scenario = Scenario::Load(log, {.lidar = lidar});
    std::mt19937_64 random(seed);
    WanderGps(scenario, 2, 30, random);
    const Outcome outcome = Play(scenario);
    const Honesty honesty = HonestyOf(outcome, scenario);
    std::cout << "within 3 sigma " << honesty.position << ", NEES " << honesty.nees << '\n';
    EXPECT_TRUE(outcome.estimates.back().earth_aligned);
    EXPECT_GT(honesty.position, 0.95) << seed;
    EXPECT_EQ(honesty.available, 1) << seed;
    EXPECT_TRUE(!lidar || OdomAte(outcome, scenario) < 0.1) << seed;
  }
}

TEST(Disagreement, AGpsThatRepeatsItselfIsLeftOut) {
  Scenario scenario = Scenario::Load(Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 50}));
  FreezeGps(scenario, {20});
  const Outcome outcome = Play(scenario);
  EXPECT_LT(Ate(outcome, scenario), 0.1);
  EXPECT_THAT(outcome.Warnings(), HasSubstr("repeats its last fix"));
}

TEST(Disagreement, AFixWithNoAltitudeStillPlacesTheRobot) {
  const fs::path log =
      Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 40, .lidar = false});
  for (const bool legs : {true, false}) {
    Scenario scenario = Scenario::Load(log, {.legs = legs});
    scenario.Edit<GpsFix>(0, kForever, [](GpsFix& fix) { fix.position.altitude_m = std::nan(""); });
    const Outcome outcome = Play(scenario);
    EXPECT_EQ(outcome.summary.counts[Sensor::kGps].used, 200);
    EXPECT_LT(
        (outcome.At(39).world_from_body.position - scenario.TruePose(FromSeconds(39)).position)
            .head<2>()
            .norm(),
        0.1);
  }
}

TEST(Disagreement, TorquesStandInForDeadForceSensors) {
  const fs::path log = SimulatedWalk(20);
  const double by_torques = Ate(Scenario::Load(log, {}, {"contact.source=torques"}));
  fs::remove(log / "contacts.csv");
  for (const auto& [reading, noise] : {std::pair(0., 0.), {24., 0.}, {24., 2.}}) {
    Scenario scenario = Scenario::Load(log);
    std::mt19937_64 random(1);
    scenario.Edit<ForceSample>(
        0, kForever, [&, reading = reading, noise = noise](ForceSample& sample) {
          for (double& force : sample.force)
            force = std::round(reading + noise * std::normal_distribution()(random));
        });
    const Outcome outcome = Play(scenario);
    EXPECT_LT(Ate(outcome, scenario), by_torques + 0.03);
    EXPECT_THAT(outcome.Warnings(), HasSubstr("dead. The joint torques are used"));
    EXPECT_EQ(outcome.warnings.size(), 1) << outcome.Warnings();
    EXPECT_TRUE(outcome.estimates.back().trusted);
  }
}

TEST(Disagreement, ALidarOutvotesTheFeetOnAWalkway) {
  const Scenario standing = Scenario::Load(Standing(16, true));
  for (const double ramp : {0.1, 1., 3.}) {
    Scenario scenario = standing;
    MoveGround(scenario, {3, 13}, {0.5, 0, 0}, ramp, Ride::kWalkway);
    const Outcome outcome = Play(scenario);
    EXPECT_LT(Ate(outcome, scenario), 0.1) << outcome.Warnings();
    EXPECT_LT(MotionError(outcome, scenario, 1, 15).norm(), 0.1);
    EXPECT_THAT(outcome.Warnings(), HasSubstr("walkway"));
    EXPECT_TRUE(outcome.estimates.back().trusted);
  }
}

TEST(Disagreement, AWalkwayThatNothingShowsIsWithinTheDeviation) {
  Scenario scenario = Scenario::Load(SimulatedWalk(20));
  MoveGround(scenario, {8, 14}, {0.5, 0, 0}, 0.5, Ride::kWalkway);
  const Outcome outcome = Play(scenario);
  EXPECT_GT(HonestyOf(outcome, scenario).position, 0.95);
  EXPECT_TRUE(TrustedFrom(outcome, 19));
}

TEST(Disagreement, ScansWinBackAGyroWhoseBiasHasChanged) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 16}));
  scenario.Edit<ImuSample>(8, kForever,
                           [](ImuSample& sample) { sample.angular_velocity.z() += 0.05; });
  EXPECT_LT(Ate(scenario), 0.02);
}

TEST(Disagreement, ALiftIsWithinTheDeviation) {
  const fs::path log = Standing(25, true);
  for (const bool lidar : {false, true}) {
    for (const double ramp : {1., 4.}) {
      Scenario scenario = Scenario::Load(log, {.lidar = lidar});
      MoveGround(scenario, {5, 14 + ramp}, {0, 0, 1}, ramp, Ride::kLift);
      const Outcome outcome = Play(scenario);
      const double std = std::sqrt(outcome.estimates.back().pose_covariance(2, 2));
      std::cout << "off by " << MotionError(outcome, scenario, 1, 24).z() << " m at sigma " << std
                << '\n';
      EXPECT_LT(std::abs(MotionError(outcome, scenario, 1, 24).z()), 3 * std);
      EXPECT_LT(std, 15);
      EXPECT_FALSE(outcome.At(10).trusted);
      EXPECT_TRUE(outcome.estimates.back().trusted);
    }
  }
}

TEST(Disagreement, RestNeedsNoFeet) {
  for (const EstimatorType type : {EstimatorType::kFilter, EstimatorType::kSmoother}) {
    for (const double from : {0., 3.}) {
      Scenario scenario = Scenario::Load(Standing(65, false));
      scenario.config.estimator.type = type;
      scenario.Edit<ContactSample>(from, 63,
                                   [](ContactSample& sample) { sample.contact.fill(false); });
      const Outcome outcome = Play(scenario);
      std::cout << "moved " << MotionError(outcome, scenario, 0, 64).norm() << " m\n";
      EXPECT_LT(MotionError(outcome, scenario, 0, 64).norm(), 0.1);
      EXPECT_TRUE(outcome.At(30).trusted);
    }
  }
}

TEST(Disagreement, TheEstimateRecoversFromAFallThatClipsTheGyro) {
  const fs::path log = Simulated({.seconds = 20});
  for (const bool lidar : {false, true}) {
    Scenario scenario = Scenario::Load(log, {.lidar = lidar});
    RollOver(scenario, {8, 8.8}, 4.36);
    const Outcome outcome = Play(scenario);
    EXPECT_LT(Ate(outcome, scenario), 1);
    EXPECT_THAT(outcome.Warnings(), HasSubstr("the gyro saturates"));
    EXPECT_FALSE(outcome.At(8.5).trusted);
    EXPECT_TRUE(outcome.At(12).trusted) << outcome.Warnings();
    EXPECT_LT(MotionError(outcome, scenario, 11, 19).norm(), 0.25);
    EXPECT_GT(HonestyOf(outcome, scenario).position, 0.95);
  }
}

// The states of the timing stage and of every check are stored too.
TEST(Campaign, APipelineThatIsRestoredAmidFaultsGivesTheSameBytes) {
  Scenario scenario = Scenario::Load(Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 16}));
  RollOver(scenario, {13, 13.8}, 4.36);
  MakeUpImu(scenario, {3, 3.2}, Filling::kLine);
  StampInBursts(scenario, 0.03, kImuAndLegs, {1, 2.5});
  StepClocks(scenario, -kForever, 0.05, kOnlyLidar);
  StepClocks(scenario, -kForever, 0.03, kOnlyLegs);
  StepClocks(scenario, 11, 20);
  const auto run = [&](size_t restore_every) {
    auto pipeline = Must(Pipeline::Create(scenario.config, {}));
    for (size_t i = 1; const Measurement& measurement : scenario.measurements) {
      pipeline->Add(measurement);
      while (const auto job = pipeline->TakeJob()) pipeline->Add(job->Run([] { return Stamp(); }));
      if (i++ % restore_every != 0) continue;
      pipeline->output().Clear();
      pipeline = Must(Pipeline::Restore(scenario.config, {}, pipeline->Save()));
    }
    const Estimate& last = pipeline->output().estimates.back();
    return std::tuple(last.world_from_body, last.odom_from_body, last.pose_covariance,
                      pipeline->summary().warnings);
  };
  EXPECT_TRUE(run(211) == run(scenario.measurements.size() + 1));
}

TEST(Campaign, CleanLogsAreTrustedAndMixturesOfFaultsStayHonest) {
  const Campaign campaign;
  for (const Campaign::Log& log : campaign.logs()) {
    if (log.name.starts_with("gaits/")) continue;
    const Honesty honesty = HonestyOf(Play(log.scenario), log.scenario, log.truth_std_m);
    EXPECT_EQ(honesty.available, 1) << log.name;
    EXPECT_GT(honesty.position, 0.95) << log.name;
    // With a LiDAR in a small room the error is 2 mm, and the deviation twice that. Real legs are
    // restless, and their deviation allows for the creep that other restless legs have.
    const bool real = log.truth_std_m > 0;
    EXPECT_GT(honesty.nees, real                                          ? 0.06
                            : log.name.find("LiDAR") != std::string::npos ? 0.15
                                                                          : 0.25)
        << log.name;
  }
  for (uint64_t seed = 1; seed <= SeedsToRun(5, 21); ++seed) {
    const std::optional<Campaign::Run> run = campaign.Draw(seed);
    if (!run) continue;
    EXPECT_EQ(Campaign::Judge(*run).Misses(), "") << seed << ' ' << run->faults;
  }
}

}  // namespace
}  // namespace surefoot::testing
