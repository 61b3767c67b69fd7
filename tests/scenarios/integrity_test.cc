// What integrity promises of a robot with a fault: one liar loses, the estimate recovers, there is
// always a reason, and advice is true.
#include <gmock/gmock.h>

#include "core/health/codes.h"
#include "core/lie/so3.h"
#include "tests/support/extrinsics.h"
#include "tests/support/faults.h"
#include "tests/support/honesty.h"
#include "tests/support/outside_odometry.h"

namespace surefoot::testing {
namespace {

using ::testing::Each;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;
using ::testing::SizeIs;
using ::testing::StartsWith;

constexpr double kSecondsToRecover = 5;

Scenario Go1Square() { return Scenario::Load(Recordings() / "data/go1-square"); }

void ExpectHonest(const Outcome& outcome, const Scenario& scenario) {
  const Honesty honesty = HonestyOf(outcome, scenario);
  EXPECT_GT(honesty.position, 0.95) << outcome.Warnings();
  EXPECT_TRUE(honesty.has_reasons);
}

void ExpectAsGoodAs(const Scenario& without_liar, const Outcome& outcome, double until) {
  const double alone_m = MotionError(Play(without_liar), without_liar, 1, until).norm();
  EXPECT_LT(MotionError(outcome, without_liar, 1, until).norm(), 1.2 * alone_m + 0.03);
}

TEST(OneLiar, ALorryThatFillsTheViewDoesNotCarryAStandingRobotAway) {
  const fs::path log = Simulated({.seconds = 16, .stand_seconds = 16});
  Scenario scenario = Scenario::Load(log);
  // The scans are those of a walkway, and the IMU feels none.
  Scenario carried = scenario;
  MoveGround(carried, {5, 12}, {0.5, 0, 0}, 1, Ride::kWalkway);
  for (size_t i = 0; i < scenario.measurements.size(); ++i) {
    if (std::holds_alternative<Scan>(carried.measurements[i]))
      scenario.measurements[i] = carried.measurements[i];
  }
  const Outcome outcome = Play(scenario);
  ExpectAsGoodAs(Scenario::Load(log, {.lidar = false}), outcome, 15);
  ExpectHonest(outcome, scenario);
  EXPECT_THAT(outcome.Events("lidar.excluded"), Not(IsEmpty()));
  EXPECT_THAT(outcome.warnings, Each(StartsWith("lidar:")));
}

TEST(OneLiar, OdometryOfTheWrongScaleOrPitchIsOutvoted) {
  const Scenario walk = Scenario::Load(SimulatedWalk(30));
  const Pose pitch = {lie::ExpSo3({0, 10 * kRadiansPerDegree, 0})};
  const std::vector<std::function<void(double, Pose&)>> lies = {
      [](double, Pose& step) { step.position *= 0.7; },
      [&](double, Pose& step) { step = pitch.Inverse() * step * pitch; }};
  for (const auto& lie : lies) {
    Scenario scenario = walk;
    OutsideOdometry{.lie = lie}.AddTo(scenario);
    const Outcome outcome = Play(scenario);
    ExpectAsGoodAs(walk, outcome, 29);
    EXPECT_THAT(outcome.warnings, Each(StartsWith("odometry:")));
  }
}

TEST(OneLiar, OneAgainstOneIsCoveredOrNotValid) {
  Scenario negated = Scenario::Load(Simulated({.seconds = 40}), {.legs = false});
  negated.Edit<ImuSample>(0, kForever, [](ImuSample& sample) { sample.specific_force *= -1; });
  ExpectHonest(Play(negated), negated);

  Scenario silent = Scenario::Load(Simulated({.seconds = 24}));
  CutGap(silent, {9, 15});
  EXPECT_GT(Play(silent).estimates.back().pose_covariance(0, 0), 1);

  Scenario pushing = Scenario::Load(SimulatedWalk(20), {}, {"contact.source=torques"});
  pushing.Edit<JointSample>(0, kForever, [](JointSample& sample) {
    for (double& effort : sample.effort) effort = -effort;
  });
  ExpectHonest(Play(pushing), pushing);
  pushing.config.contact.source = ContactSource::kAuto;
  pushing.Remove<ContactSample>(0, kForever);
  pushing.Remove<ForceSample>(0, kForever);
  const Outcome by_kinematics = Play(pushing);
  EXPECT_THAT(by_kinematics.warnings, ::testing::ElementsAre(HasSubstr("wrong sign")));
  EXPECT_LT(Ate(by_kinematics, pushing), 0.05);
}

TEST(OneLiar, ALidarWithAWrongLeverArmIsCoveredAndNotCalledTurned) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 30}));
  scenario.config.lidar.body_from_lidar.position += Vector3(-0.3, 0.1, 0.1);
  const Outcome outcome = Play(scenario);
  ExpectHonest(outcome, scenario);
  EXPECT_THAT(outcome.Warnings(), Not(HasSubstr("lidar.rotation")));
}

TEST(Recovery, AnImuInTheWrongUnitForSevenSeconds) {
  const std::vector<std::function<void(ImuSample&)>> faults = {
      [](ImuSample& sample) { sample.specific_force /= kStandardGravity; },
      [](ImuSample& sample) { sample.angular_velocity /= kRadiansPerDegree; }};
  for (const auto& fault : faults) {
    Scenario scenario = Scenario::Load(SimulatedWalk(25));
    scenario.Edit<ImuSample>(8, 15, fault);
    const Outcome outcome = Play(scenario);
    EXPECT_FALSE(outcome.At(12).trusted);
    ASSERT_THAT(outcome.Events("imu.unit"), SizeIs(1));
    EXPECT_LT(Seconds(outcome.Events("imu.unit")[0].end.value()), 15 + kSecondsToRecover);
    EXPECT_TRUE(TrustedFrom(outcome, 15 + kSecondsToRecover));
    ExpectHonest(outcome, scenario);
  }
}

TEST(Recovery, AResetEndsAdviceThatAStandingRobotCannotTakeBack) {
  const Scenario scenario = Scenario::Load(SimulatedWalk(15), {}, {"imu.gyro_scale=[-1, -1, -1]"});
  const auto pipeline = Must(Pipeline::Create(scenario.config, {}));
  for (const Measurement& measurement : scenario.measurements) pipeline->Add(measurement);
  const auto advises = [&] {
    return std::ranges::any_of(pipeline->summary().events, [](const Event& event) {
      return event.code == "imu.mounting" && !event.end;
    });
  };
  ASSERT_TRUE(advises());
  Must(pipeline->Reset());
  EXPECT_FALSE(advises());
}

TEST(Recovery, ALiftIsCoveredUnderAnyGaitAndEndsAtItsStop) {
  SKIP_WITHOUT_RECORDINGS();
  for (const char* name : {"go2-run", "go2w-drive", "g1-fast"}) {
    SCOPED_TRACE(name);
    Scenario scenario = Scenario::Load(Recordings() / "gaits" / name);
    MoveGround(scenario, {1010, 1020}, {0, 0, -1.2}, 1.5, Ride::kLift);
    const Outcome outcome = Play(scenario);
    ExpectHonest(outcome, scenario);
    EXPECT_FALSE(outcome.At(1016).valid.velocity);
    EXPECT_TRUE(TrustedFrom(outcome, 1020 + kSecondsToRecover));
  }
}

TEST(Recovery, TheGpsClockNeverRunsToWhereFixesAreLost) {
  SKIP_WITHOUT_RECORDINGS();
  Scenario scenario = Scenario::Load(Recordings() / "data/rtk-walk");
  scenario.Edit<GpsFix>(Seconds(timing::StampOf(scenario.measurements.front())) + 40, kForever,
                        [](GpsFix& fix) { fix.stamp += FromSeconds(0.4); });
  ReadFromFiles(scenario);
  const Outcome outcome = Play(scenario);
  EXPECT_LT(Ate(outcome, scenario), 0.45);
  EXPECT_THAT(outcome.Events("gps.late"), IsEmpty());
}

TEST(Validity, TheFirstEstimatesWaitForTheirTilt) {
  const Scenario scenario = Scenario::Load(SimulatedWalk(3));
  const Outcome outcome = Play(scenario);
  EXPECT_FALSE(outcome.estimates.front().valid.tilt);
  EXPECT_FALSE(outcome.estimates.front().trusted);
  ASSERT_THAT(outcome.Events("estimate.tilt_unknown"), SizeIs(1));
  EXPECT_TRUE(TrustedFrom(outcome, 0.5));
  EXPECT_EQ(outcome.Warnings(), "");
}

TEST(Validity, ALidarCarriesThePoseButNotTheTiltOfASilentImu) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 8}));
  CutGap(scenario, {5}, kOnlyImu);
  const Outcome outcome = Play(scenario);
  EXPECT_THAT(outcome.Events("imu.silent"), SizeIs(1));
  EXPECT_FALSE(outcome.At(7).valid.tilt);
  EXPECT_FALSE(outcome.At(7).valid.velocity);
  EXPECT_TRUE(outcome.At(7).valid.odom);
}

TEST(Validity, TheManualExplainsEveryKindOfEvent) {
  const std::string manual = ReadFile(fs::path(SUREFOOT_SOURCE_DIR) / "docs/troubleshooting.md");
  for (const std::string_view kind : health::kKindNames)
    EXPECT_THAT(manual, HasSubstr("." + std::string(kind) + "`"));
}

TEST(NoHarm, ReadingsThatAreSentEightTimesAreTrusted) {
  SKIP_WITHOUT_RECORDINGS();
  Scenario scenario = Go1Square();
  const auto hold = [&]<typename Sample>(Sample held) {
    int count = 0;
    scenario.Edit<Sample>(0, kForever, [&](Sample& sample) {
      if (count++ % 8 == 0) held = sample;
      held.stamp = sample.stamp;
      sample = held;
    });
  };
  hold(ImuSample());
  hold(JointSample());
  hold(ForceSample());
  const Outcome outcome = Play(scenario);
  EXPECT_TRUE(TrustedFrom(outcome, 1)) << outcome.Warnings();
  EXPECT_LT(Ate(outcome, scenario), 0.2);
}

TEST(NoHarm, EffortsThatAreAllZeroAreNoEfforts) {
  const fs::path log = SimulatedWalk(15);
  fs::remove(log / "contacts.csv");
  fs::remove(log / "foot_forces.csv");
  Scenario scenario = Scenario::Load(log);
  scenario.Edit<JointSample>(0, kForever,
                             [](JointSample& sample) { std::ranges::fill(sample.effort, 0.); });
  const Outcome outcome = Play(scenario);
  EXPECT_LT(Ate(outcome, scenario), 0.03);
  EXPECT_TRUE(TrustedFrom(outcome, 1));
}

TEST(Advice, OnlyTheSensorAtFaultIsBlamed) {
  SKIP_WITHOUT_RECORDINGS();
  Scenario turned = Go1Square();
  turned.Edit<JointSample>(0, kForever,
                           [](JointSample& sample) { sample.position[1] += 2 * EIGEN_PI; });
  EXPECT_EQ(Play(turned).Warnings(), "");

  Scenario frozen = Go1Square();
  MakeUpImu(frozen, {14, 15.3}, Filling::kRepeat);
  EXPECT_THAT(Play(frozen).warnings, ::testing::ElementsAre(StartsWith("imu:")));
}

Outcome WithGyroScaled(Scenario scenario, double factor) {
  scenario.Edit<ImuSample>(0, kForever,
                           [&](ImuSample& sample) { sample.angular_velocity *= factor; });
  return Play(scenario);
}

TEST(Advice, AGyroThatReadsHalfOrDoubleIsNamed) {
  const Outcome half = WithGyroScaled(Scenario::Load(SimulatedWalk(20)), 0.5);
  EXPECT_THAT(half.Warnings(), HasSubstr("imu.gyro_scale: [2, 2, 2]"));
  EXPECT_FALSE(half.At(19).trusted);

  SKIP_WITHOUT_RECORDINGS();
  const Outcome twice = WithGyroScaled(Go1Square(), 2);
  EXPECT_THAT(twice.Warnings(), HasSubstr("imu.gyro_scale: [0.5, 0.5, 0.5]"));
  EXPECT_FALSE(twice.At(20).trusted);
  // The Go1's legs flex too much to name a gyro that reads half, but they do dispute each turn.
  EXPECT_THAT(
      WithGyroScaled(Go1Square(), 0.5).Events("estimate.doubt"),
      ::testing::Contains(::testing::Field(&Event::text, HasSubstr("the gyro and the legs"))));
}

TEST(Advice, AnImuThatSitsElsewhereIsNotCalledMiscalibrated) {
  SKIP_WITHOUT_RECORDINGS();
  Scenario scenario = Go1Square();
  std::string& urdf = scenario.config.robot.urdf;
  urdf.insert(urdf.rfind("</robot>"),
              "<link name='other_imu'/><joint name='other' type='fixed'><parent link='imu_link'/>"
              "<child link='other_imu'/><origin xyz='0.25 0 0.1'/></joint>");
  scenario.config.robot.imu_link = "other_imu";
  EXPECT_THAT(Play(scenario).Events("imu.mounting"), IsEmpty());
}

TEST(Advice, MirroredScansAreNamedAndNotCalibrated) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 30}));
  scenario.Edit<Scan>(0, kForever, [](Scan& scan) {
    for (ScanPoint& point : scan.points) point.y = -point.y;
  });
  EXPECT_THAT([&] { CalibrationOf(scenario); },
              ::testing::ThrowsMessage<std::exception>(HasSubstr("left-handed")));
}

TEST(Advice, LegsThatEndAtTheirKneesNeedAFootOffset) {
  Scenario scenario = Scenario::Load(SimulatedWalk(12));
  scenario.config.robot.feet = {"FL_calf", "FR_calf", "RL_calf", "RR_calf"};
  const Outcome knees = Play(scenario);
  EXPECT_THAT(knees.warnings, ::testing::Contains(HasSubstr("Set robot.foot_offset")));
  EXPECT_THAT(knees.warnings, Each(Not(StartsWith("imu:"))));
  EXPECT_FALSE(knees.estimates.back().trusted);

  scenario.config.robot.foot_offset = {0, 0, -0.22};
  scenario.config.robot.foot_radius = 0.022;
  const Outcome feet = Play(scenario);
  EXPECT_EQ(feet.Warnings(), "");
  EXPECT_LT(Ate(feet, scenario), 0.03);
}

}  // namespace
}  // namespace surefoot::testing
