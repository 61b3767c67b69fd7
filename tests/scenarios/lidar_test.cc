#include <gmock/gmock.h>

#include <limits>

#include "client/logs/trajectory_file.h"
#include "core/lie/so3.h"
#include "tests/support/honesty.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

TEST(Lidar, HoldsTheRobotIndoorsInEveryMode) {
  const fs::path log = Simulated({.seconds = 30});
  Scenario scenario = Scenario::Load(log, {}, {"contact.source=torques"});
  const Outcome aided = Play(scenario);
  EXPECT_LT(ScoreOf(aided, scenario).ate_m.rmse, 0.04);
  EXPECT_EQ(aided.Warnings(), "");
  EXPECT_EQ(aided.scans.back().constrained_directions, 6);
  EXPECT_GT(aided.scans.back().overlap, 0.8);
  scenario.config.estimator.type = EstimatorType::kSmoother;
  EXPECT_LT(Ate(scenario), 0.04);
  scenario.config.lidar.mode = LidarMode::kIndependent;
  const Outcome independent = Play(scenario);
  EXPECT_LT(ScoreOf(independent, scenario).ate_m.rmse, 0.1);
  EXPECT_THAT(independent.Warnings(), ::testing::Not(HasSubstr("time_offset")));
  EXPECT_LT(Ate(Scenario::Load(log, {.legs = false})), 0.04);

  const Scenario alone = Scenario::Load(log, {.imu = false, .legs = false});
  const Outcome outcome = Play(alone);
  EXPECT_EQ(outcome.estimates.size(), 300);
  EXPECT_LT(ScoreOf(outcome, alone).ate_m.rmse, 0.1);
}

TEST(Lidar, AScannerWithAViewOfSeventyDegreesHoldsTheRobot) {
  const fs::path log = Simulated({.seconds = 30, .scanner = sim::Scanner::kAvia});
  EXPECT_LT(Ate(Scenario::Load(log)), 0.035);
  EXPECT_LT(Ate(Scenario::Load(log, {.legs = false})), 0.035);
}

// Real scans with a field of view of 120°. The reference is another odometry's, which had an IMU.
TEST(Lidar, ANarrowScannerKeepsItsHeadingInAFastTurn) {
  const fs::path log = Recordings() / "real/e1r";
  if (!fs::exists(log)) GTEST_SKIP() << "no recording in " << log;
  Scenario scenario = Scenario::Load(log);
  scenario.truth = Must(logs::ReadAll(*Must(logs::OpenTrajectory(log / "reference.tum", {}))));
  const Outcome outcome = Play(scenario);
  const Estimate& first = outcome.estimates.front();
  const Pose map_from_reference = first.world_from_body * scenario.TruePose(first.stamp).Inverse();
  for (const Estimate& each : outcome.estimates) {
    const Pose reference = map_from_reference * scenario.TruePose(each.stamp);
    const Matrix3 error = each.world_from_body.rotation * reference.rotation.transpose();
    ASSERT_LT(lie::LogSo3(error).norm(), 5 * kRadiansPerDegree) << "at " << Seconds(each.stamp);
  }
}

TEST(Lidar, ABareCorridorDoesNotHoldTheRobotBack) {
  const fs::path log = Simulated({.world = sim::WorldKind::kCorridor, .seconds = 25});
  Scenario scenario = Scenario::Load(log);
  const Outcome aided = Play(scenario);
  EXPECT_LT(ScoreOf(aided, scenario).ate_m.rmse, 0.08);
  EXPECT_EQ(aided.scans.back().constrained_directions, 5);
  EXPECT_EQ(aided.Warnings(), "");
  scenario.config.lidar.mode = LidarMode::kIndependent;
  EXPECT_LT(Ate(scenario), 1.5 * Ate(Scenario::Load(log, {.lidar = false})));
}

TEST(Lidar, NorDoesItsNoisePassForKnowledgeOfTheWayAlongIt) {
  for (const double noise_m : {0.02, 0.05}) {
    const fs::path log =
        Simulated({.world = sim::WorldKind::kCorridor, .seconds = 30, .range_noise_m = noise_m});
    const Scenario scenario = Scenario::Load(log);
    const Scenario legs = Scenario::Load(log, {.lidar = false});
    const Outcome with_lidar = Play(scenario);
    const Outcome on_legs = Play(legs);
    EXPECT_LT(Ate(with_lidar, scenario), Ate(on_legs, legs)) << noise_m;
    EXPECT_GT(with_lidar.At(29).pose_covariance(0, 0), 0.8 * on_legs.At(29).pose_covariance(0, 0));
  }
}

TEST(Lidar, NorDoesSomethingThatIsSeenInItForAMoment) {
  const fs::path log = Simulated({.world = sim::WorldKind::kCorridor, .seconds = 15});
  Scenario scenario = Scenario::Load(log, {}, {"lidar.mode=independent"});
  // In every third scan its ends seem to be closed, always as far away.
  int count = 0;
  scenario.Edit<Scan>(3, 15, [&](Scan& scan) {
    if (++count % 3 != 0) return;
    for (ScanPoint& p : scan.points) {
      const float share = std::min(1.F, 6 / std::abs(p.x));
      p = {share * p.x, share * p.y, share * p.z, p.time};
    }
  });
  const Outcome outcome = Play(scenario);
  for (const ScanReport& scan : std::span(outcome.scans).subspan(30))
    ASSERT_LT(scan.constrained_directions, 6) << Seconds(scan.stamp);
  EXPECT_LT(std::abs(MotionError(outcome, scenario, 0.1, 14).x()),
            2 * std::sqrt(outcome.At(14).pose_covariance(0, 0)));
}

TEST(Lidar, RoughOdometryIsNotTakenForMovingGround) {
  const Scenario scenario =
      Scenario::Load(Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 62, .gps = false}),
                     {}, {"lidar.mode=independent"});
  const Outcome outcome = Play(scenario);
  EXPECT_TRUE(TrustedFrom(outcome, 1)) << outcome.Warnings();
  EXPECT_LT(ScoreOf(outcome, scenario).rpe_m->rmse, 0.06);
}

TEST(Lidar, ASparseScannerThatFacesTheGroundHoldsWithoutLegs) {
  const fs::path log = Simulated({.world = sim::WorldKind::kOutdoor,
                                  .seconds = 60,
                                  .gps = false,
                                  .scanner = sim::Scanner::kL1});
  EXPECT_LT(Ate(Scenario::Load(log, {.legs = false})), 0.07);
}

TEST(Lidar, NoScannerIsHeldBackByACorridorOrLedOffByPeople) {
  for (const sim::Scanner scanner : {sim::Scanner::kMid360, sim::Scanner::kL1}) {
    const Scenario bare = Scenario::Load(
        Simulated({.world = sim::WorldKind::kCorridor, .seconds = 15, .scanner = scanner}));
    EXPECT_LT(Ate(bare), 0.08);
    const Scenario busy = Scenario::Load(Simulated({.world = sim::WorldKind::kRing,
                                                    .seconds = 15,
                                                    .varied = sim::Varied::All(),
                                                    .scanner = scanner,
                                                    .people = 4}));
    EXPECT_LT(Ate(busy), 0.05);
  }
}

TEST(Lidar, BadScansAreRejectedAndLeaveTheMapClean) {
  Scenario elsewhere =
      Scenario::Load(Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 0.2}));
  std::vector<ScanPoint> foreign;
  elsewhere.Edit<Scan>(0, 1, [&](Scan& scan) { foreign = scan.points; });
  const fs::path log = Simulated({.seconds = 8});
  for (const std::string mode : {"aided", "independent"}) {
    Scenario clean = Scenario::Load(log, {}, {"lidar.mode=" + mode});
    Scenario dirty = clean;
    clean.Remove<Scan>(4, 4.15);
    dirty.Edit<Scan>(4, 4.05, [&](Scan& scan) { scan.points = foreign; });
    dirty.Edit<Scan>(4.1, 4.15, [](Scan& scan) { scan.points.clear(); });
    dirty.Edit<Scan>(5, 8, [](Scan& scan) {
      scan.points.insert(scan.points.begin(),
                         {{}, {std::numeric_limits<float>::quiet_NaN(), 1, 1}, {1e30F, 0, 0}});
    });
    const Outcome expected = Play(clean);
    const Outcome outcome = Play(dirty);
    EXPECT_EQ(outcome.summary.counts[Sensor::kLidar].rejected,
              expected.summary.counts[Sensor::kLidar].rejected + 2)
        << mode;
    EXPECT_LT(
        (outcome.At(8).world_from_body.position - expected.At(8).world_from_body.position).norm(),
        1e-3)
        << mode;
  }
}

TEST(Lidar, EachSensorMayStartLateStopAndComeBack) {
  const Scenario whole = Scenario::Load(Simulated({.seconds = 16}));
  for (const Sensor sensor : {Sensor::kImu, Sensor::kLegs, Sensor::kLidar}) {
    Scenario scenario = whole;
    for (const auto& [from, to] : {std::pair(0., 3.), {7., 10.}}) {
      if (sensor == Sensor::kImu) scenario.Remove<ImuSample>(from, to);
      if (sensor == Sensor::kLidar) scenario.Remove<Scan>(from, to);
      if (sensor != Sensor::kLegs) continue;
      scenario.Remove<JointSample>(from, to);
      scenario.Remove<ContactSample>(from, to);
    }
    const Outcome outcome = Play(scenario);
    SCOPED_TRACE(static_cast<int>(sensor));
    EXPECT_EQ(outcome.At(2).health.sensors[sensor].state, SensorState::kAbsent);
    EXPECT_EQ(outcome.At(9.5).health.sensors[sensor].state, SensorState::kSilent);
    EXPECT_EQ(outcome.At(15).health.sensors[sensor].state, SensorState::kOk);
    EXPECT_LT(MotionError(outcome, scenario, 5, 15).norm(), 0.15);
    EXPECT_EQ(outcome.summary.resets, 0);
  }
}

TEST(Lidar, ALivePipelineCarriesOnAndDropsWhatPilesUp) {
  const Scenario scenario = Scenario::Load(Simulated({.seconds = 10}));
  const auto pipeline = Must(Pipeline::Create(scenario.config, {.live = true}));
  // Each registration takes a quarter of a second.
  std::optional<ScanJob> job;
  Stamp due{};
  for (const Measurement& measurement : scenario.measurements) {
    ASSERT_FALSE(pipeline->Waiting());
    pipeline->Add(measurement);
    if (job && timing::StampOf(measurement) >= due)
      pipeline->Add(std::exchange(job, std::nullopt)->Run([] { return Stamp(); }));
    if (!job && (job = pipeline->TakeJob())) due = timing::StampOf(measurement) + FromSeconds(0.25);
  }
  const Outcome outcome = {pipeline->output(), pipeline->summary()};
  EXPECT_EQ(outcome.estimates.size(), 5000);
  EXPECT_NEAR(static_cast<double>(outcome.summary.counts[Sensor::kLidar].dropped), 58, 4);
  EXPECT_THAT(outcome.Warnings(), HasSubstr("--icp-threads"));
  EXPECT_LT(ScoreOf(outcome, scenario).ate_m.rmse, 0.04);
}

}  // namespace
}  // namespace surefoot::testing
