// Gaps, bursts, frozen values and clocks that step.
#include <gmock/gmock.h>

#include "core/timing/timed.h"
#include "tests/support/campaign.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

Scenario Go1() { return Scenario::Load(Recordings() / "data/go1-square"); }

TEST(Timing, AHealthyStreamIsNotDelayedAndKeepsItsStamps) {
  const Scenario scenario = Scenario::Load(SimulatedWalk(4));
  const auto pipeline = Must(Pipeline::Create(scenario.config, {}));
  for (const Measurement& measurement : scenario.measurements) {
    pipeline->Add(measurement);
    if (!std::holds_alternative<ImuSample>(measurement)) continue;
    ASSERT_EQ(pipeline->output().estimates.back().stamp, timing::StampOf(measurement));
    ASSERT_TRUE(pipeline->output().estimates.back().trusted ||
                Seconds(timing::StampOf(measurement)) < 0.5);
  }
}

void ExpectGapsToCostAtMost(double cost_m, const Scenario& clean, double from, double to) {
  const double without = Ate(clean);
  double worst = 0;
  for (uint64_t seed = 1; seed <= SeedsToRun(10, 100); ++seed) {
    std::mt19937_64 random(seed);
    const double at = std::uniform_real_distribution(from, to)(random);
    Scenario scenario = clean;
    CutGap(scenario, {at, at + std::uniform_real_distribution(0.1, 0.5)(random)});
    const Outcome outcome = Play(scenario);
    const double ate = ScoreOf(outcome, scenario).ate_m.rmse;
    worst = std::max(worst, ate);
    EXPECT_LT(ate, without + cost_m) << seed;
    EXPECT_THAT(outcome.Warnings(), HasSubstr("have a hole")) << seed;
    EXPECT_FALSE(outcome.At(at + 0.1).trusted) << seed;
    EXPECT_TRUE(outcome.estimates.back().trusted) << seed << outcome.Warnings();
  }
  std::cout << "worst ATE " << worst << " m\n";
}

TEST(Timing, AGapInAllStreamsCostsLittle) {
  ExpectGapsToCostAtMost(0.4, Scenario::Load(SimulatedWalk(30)), 2, 27);
}

TEST(Timing, AGapInARealLogCostsLittle) {
  SKIP_WITHOUT_RECORDINGS();
  // This robot can begin and end a turn of 25° inside one gap, which nothing then shows.
  ExpectGapsToCostAtMost(0.55, Go1(), 3, 21);
}

TEST(Timing, BurstsOfARealLogAreSpreadOut) {
  SKIP_WITHOUT_RECORDINGS();
  for (const bool same_stamp : {false, true}) {
    Scenario scenario = Go1();
    StampInBursts(scenario, 0.02, {});
    for (Measurement& m : scenario.measurements)
      timing::StampIn(m) -= same_stamp ? timing::StampOf(m) % FromSeconds(0.02) : Stamp();
    const Outcome outcome = Play(scenario);
    EXPECT_LT(Ate(outcome, scenario), 0.14);
    EXPECT_THAT(outcome.Warnings(), HasSubstr("in bursts"));
  }
}

TEST(Timing, AStampThatFreezesAfterBurstsIsRejected) {
  constexpr std::chrono::milliseconds kBurst(20);
  constexpr int kSound = 2000;
  constexpr int kFrozen = 20'000;
  const auto pipeline = Must(Pipeline::Create({}, {}));
  std::mt19937_64 random(1);
  std::normal_distribution noise(0., 0.01);
  for (int i = 0; i < kSound + kFrozen; ++i) {
    const Stamp measured = std::chrono::milliseconds(std::min(i, kSound - 1));
    pipeline->Add(ImuSample{measured - measured % kBurst,
                            {noise(random), 0, 0},
                            {noise(random), 0, 9.81 + noise(random)}});
  }
  pipeline->Finish();
  const auto counts = pipeline->summary().counts[Sensor::kImu];
  EXPECT_GT(counts.used, kSound - 100);
  EXPECT_LT(counts.used, kSound + 300);
  EXPECT_GT(counts.rejected, kFrozen - 300);
}

TEST(Timing, BurstsWithALidarKeepTheirStamps) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 30}), {.legs = false});
  StampInBursts(scenario, 0.1, kOnlyImu);
  const Outcome outcome = Play(scenario);
  EXPECT_LT(Ate(outcome, scenario), 0.05);
  std::vector<Stamp> sent;
  scenario.Edit<ImuSample>(0, kForever,
                           [&](const ImuSample& sample) { sent.push_back(sample.stamp); });
  ASSERT_EQ(outcome.estimates.size(), sent.size());
  for (size_t i = 0; i < sent.size(); ++i) ASSERT_EQ(outcome.estimates[i].stamp, sent[i]);
}

TEST(Timing, BurstsThatBeatWithTheGaitDoNotTiltTheEstimate) {
  const Scenario clean =
      Scenario::Load(Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 30, .lidar = false}));
  for (const double every : {0.0101, 0.0301}) {
    Scenario scenario = clean;
    StampInBursts(scenario, every, kImuAndLegs);
    const Outcome outcome = Play(scenario);
    EXPECT_LT(Ate(outcome, scenario), 0.025);
    EXPECT_LT(outcome.estimates.back().accelerometer_bias.norm(), 0.2);
  }
}

TEST(Timing, JointsOrScansThatFreezeAreLeftOut) {
  const fs::path log = Simulated({.seconds = 16});
  Scenario joints = Scenario::Load(log, {.lidar = false});
  std::optional<JointValues> position;
  joints.Edit<JointSample>(8, 10, [&](JointSample& sample) {
    position = sample.position = position.value_or(sample.position);
  });
  Scenario scans = Scenario::Load(log);
  std::optional<std::vector<ScanPoint>> points;
  scans.Edit<Scan>(8, 12, [&](Scan& scan) { points = scan.points = points.value_or(scan.points); });
  for (const auto& [scenario, warning] :
       {std::pair(&joints, "readings freeze"), {&scans, "repeats its last scan"}}) {
    const Outcome outcome = Play(*scenario);
    EXPECT_THAT(outcome.Warnings(), HasSubstr(warning));
    EXPECT_LT(Ate(outcome, *scenario), 0.06);
  }
}

TEST(Timing, LegsThatAreTooFarOffAreNamedAndNotTrusted) {
  SKIP_WITHOUT_RECORDINGS();
  for (const double offset : {0.6, -2.}) {
    Scenario scenario = Go1();
    StepClocks(scenario, -kForever, offset, kOnlyLegs);
    ReadFromFiles(scenario);
    const Outcome outcome = Play(scenario);
    EXPECT_NEAR(Suggested(outcome.At(20).health.sensors[Sensor::kLegs].reason), -offset, 0.015);
    EXPECT_FALSE(outcome.At(20).trusted);
  }
}

TEST(Timing, MadeUpReadingsAreAsIfDeleted) {
  SKIP_WITHOUT_RECORDINGS();
  Scenario deleted = Go1();
  for (int at = 3; at < 26; at += 2) CutGap(deleted, {at + 0., at + 0.1}, kOnlyImu);
  const double expected = Ate(deleted);
  EXPECT_LT(expected, 0.13);
  for (const Filling filling : {Filling::kRepeat, Filling::kLine}) {
    Scenario scenario = Go1();
    for (int at = 3; at < 26; at += 2) MakeUpImu(scenario, {at - 0.0025, at + 0.1}, filling);
    const Outcome outcome = Play(scenario);
    EXPECT_LT(Ate(outcome, scenario), 1.25 * expected);
    EXPECT_THAT(outcome.Warnings(), HasSubstr("freeze"));
  }
}

TEST(Timing, ALidarCarriesOnWhenTheImuFreezesForGood) {
  const fs::path log = Simulated({.seconds = 30});
  for (const bool legs : {true, false}) {
    for (const double at : {1., 10.3}) {
      Scenario scenario = Scenario::Load(log, {.legs = legs});
      MakeUpImu(scenario, {at}, Filling::kRepeat);
      const Outcome outcome = Play(scenario);
      EXPECT_LT(Ate(outcome, scenario), 0.1);
      EXPECT_GT(Seconds(outcome.estimates.back().stamp), 29.8);
    }
  }
}

TEST(Timing, ANoiselessOrCoarseImuAtRestIsNotFrozen) {
  const Scenario standing =
      Scenario::Load(Simulated({.seconds = 8, .stand_seconds = 8, .lidar = false}));
  for (const double quantum : {0., 0.02, 0.2}) {
    Scenario scenario = standing;
    scenario.Edit<ImuSample>(0, 9, [&](ImuSample& sample) {
      const double sway =
          std::max(0., 3 - Seconds(sample.stamp)) * std::sin(9 * Seconds(sample.stamp));
      if (quantum == 0)
        sample = {sample.stamp, {0.01 * sway, 0, 0}, {0, 0.01 * sway, kStandardGravity}};
      if (quantum == 0) return;
      sample.angular_velocity = quantum * (sample.angular_velocity / quantum).array().round();
      sample.specific_force =
          10 * quantum * (sample.specific_force / (10 * quantum)).array().round();
    });
    EXPECT_EQ(Play(scenario).summary.counts[Sensor::kImu].rejected, 0) << quantum;
  }
}

TEST(Timing, ClocksThatStepCostLittleAndOdomNeverJumps) {
  SKIP_WITHOUT_RECORDINGS();
  for (const double step : {10., 30., 55., 1.5, -0.3, -20.}) {
    for (const bool files : {false, true}) {
      Scenario scenario = Go1();
      StepClocks(scenario, 9 + step / 10, step);
      if (files) ReadFromFiles(scenario);
      const Outcome outcome = Play(scenario);
      EXPECT_LT(Ate(outcome, scenario), 0.3) << step;
      EXPECT_LT(HonestyOf(outcome, scenario).odom_leap_m, 0.01) << step;
      EXPECT_THAT(outcome.Warnings(), HasSubstr("its clock stepped")) << step;
    }
  }
}

TEST(Timing, OneClockAloneMayStep) {
  const Scenario clean = Scenario::Load(Simulated({.seconds = 16}));
  const double without = Ate(clean);
  for (const logs::SensorSet& sensors : {kOnlyImu, kOnlyLegs, kOnlyLidar}) {
    for (const double step : {-2., -0.3, 3.}) {
      for (const bool files : {false, true}) {
        // In files, a step ahead looks like a hole and then an offset.
        if (files && step > 0) continue;
        Scenario scenario = clean;
        StepClocks(scenario, 8, step, sensors);
        if (files) ReadFromFiles(scenario);
        const Outcome outcome = Play(scenario);
        SCOPED_TRACE(::testing::Message() << sensors.imu << sensors.legs << ' ' << step << ' '
                                          << files << outcome.Warnings());
        EXPECT_LT(ScoreOf(outcome, scenario).ate_m.rmse, without + 0.02);
        EXPECT_THAT(outcome.Warnings(), HasSubstr("its clock stepped"));
        for (const SensorHealth& health : outcome.estimates.back().health.sensors.values)
          EXPECT_EQ(health.reason, "");
      }
    }
  }
}

TEST(Timing, SamplesThatComeTwiceAreNoStep) {
  const Scenario clean = Scenario::Load(SimulatedWalk(6));
  Scenario twice = clean;
  twice.measurements.insert(twice.measurements.begin() + 6000, clean.measurements.begin() + 5700,
                            clean.measurements.begin() + 6000);
  const Outcome outcome = Play(twice);
  EXPECT_THAT(outcome.Warnings(), Not(HasSubstr("stepped")));
  EXPECT_EQ(outcome.estimates.back().world_from_body, Play(clean).estimates.back().world_from_body);
}

TEST(Timing, ALidarsOffsetIsFoundAtAnySize) {
  const Scenario clean = Scenario::Load(Simulated({.seconds = 60}));
  for (const double offset : {0.03, 0.25, 1., -1., 37., -37.}) {
    for (const bool files : {true, false}) {
      if (!files && offset != 37 && offset != 1) continue;
      Scenario scenario = clean;
      StepClocks(scenario, -kForever, offset, kOnlyLidar);
      if (files) ReadFromFiles(scenario);
      const Outcome outcome = Play(scenario);
      ASSERT_FALSE(outcome.Events("lidar.clock").empty()) << offset << outcome.Warnings();
      const std::string reason = outcome.Events("lidar.clock").back().text;
      std::cout << offset << ": " << reason << '\n';
      EXPECT_NEAR(Suggested(reason), -offset, std::abs(offset) < 2 || !files ? 0.01 : 0.03)
          << outcome.Warnings();
    }
  }
}

TEST(Timing, ALiveLidarIsFollowedHoweverFarItsClockIsBehindOrAhead) {
  Scenario clean = Scenario::Load(Simulated({.seconds = 30, .scanner = sim::Scanner::kL1}));
  clean.DelayScansAndFixes(FromSeconds(0.12));
  const std::vector<double> few = {-1.5, -3., 3.5};
  const std::vector<double> all = {-1400, -5,  -4.5, -4, -3,  -2, -1.5, -1.4, -1.3, -1.2, -1,
                                   -0.5,  0.5, 1,    2,  2.5, 3,  3.1,  3.5,  4.5,  1400};
  for (const double offset : Sweeping() ? all : few) {
    Scenario scenario = clean;
    StepClocks(scenario, -kForever, offset, kOnlyLidar);
    const Outcome outcome = Play(scenario);
    SCOPED_TRACE(::testing::Message() << offset << ' ' << outcome.Warnings());
    std::cout << offset << ": " << outcome.summary.counts[Sensor::kLidar].used << " used, ";
    EXPECT_LT(Ate(outcome, scenario), 0.03);
    EXPECT_GT(outcome.At(29).health.sensors[Sensor::kLidar].rate_hz, 9);
    EXPECT_NEAR(outcome.summary.calibration[Calibrated::kLidarTimeOffset]
                    .value_or(CalibratedValue())
                    .value[0],
                -offset, 0.01);
    EXPECT_THAT(outcome.Warnings(), HasSubstr("lidar.time_offset"));
  }
}

TEST(Timing, ALiveLidarsClockMayDriftBeyondTheHistory) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 60}));
  scenario.DelayScansAndFixes(FromSeconds(0.12));
  // A day of a Go2's drift does not fit in a test, so the history is short and the drift is quick.
  scenario.config.estimator.history = 0.4;
  scenario.Edit<Scan>(0, kForever, [](Scan& scan) { scan.stamp -= scan.stamp / 150; });
  const Outcome outcome = Play(scenario);
  EXPECT_GT(outcome.summary.counts[Sensor::kLidar].used, 550) << outcome.Warnings();
  EXPECT_THAT(outcome.Events("lidar.other_clock"), ::testing::IsEmpty());
  EXPECT_LT(Ate(outcome, scenario), 0.05);
}

TEST(Timing, ABacklogOfScansIsNotTakenForAnotherClock) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 12}));
  // The scans of four seconds come in the next half.
  std::ranges::stable_sort(scenario.measurements, {}, [](const Measurement& each) {
    const double time = Seconds(timing::StampOf(each));
    if (!std::holds_alternative<Scan>(each)) return time;
    return time > 4 && time < 8.5 ? 8 + (time - 4) / 8 : time + 0.1;
  });
  const Outcome outcome = Play(scenario);
  EXPECT_THAT(outcome.Warnings(), Not(HasSubstr("time_offset")));
  EXPECT_GT(outcome.At(11.5).health.sensors[Sensor::kLidar].rate_hz, 9);
}

TEST(Timing, ALidarsClockThatSlidesIsNamed) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 60}));
  scenario.Edit<Scan>(0, kForever, [](Scan& scan) { scan.stamp += scan.stamp / 200; });
  ReadFromFiles(scenario);
  const Outcome outcome = Play(scenario);
  const std::string& reason = outcome.At(59).health.sensors[Sensor::kLidar].reason;
  ASSERT_THAT(reason, HasSubstr("slides by")) << outcome.Warnings();
  EXPECT_NEAR(std::stod(reason.substr(reason.find("by ") + 3)), 5, 1);
  EXPECT_NEAR(Suggested(reason), -0.28, 0.06) << outcome.Warnings();
}

TEST(Timing, OneWildTimeInAScanChangesNothing) {
  const Scenario clean = Scenario::Load(Simulated({.seconds = 5}));
  for (const float time : {3.6F, 0.9F, -0.5F}) {
    Scenario scenario = clean;
    scenario.Edit<Scan>(0, kForever, [&](Scan& scan) { scan.points.push_back({3, 1, 0, time}); });
    EXPECT_EQ(Play(scenario).estimates.back().world_from_body,
              Play(clean).estimates.back().world_from_body);
  }
}

}  // namespace
}  // namespace surefoot::testing
