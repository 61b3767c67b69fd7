#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "core/lie/so3.h"
#include "tests/support/extrinsics.h"
#include "tests/support/faults.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

class AnyScanner : public ::testing::TestWithParam<uint64_t> {};

TEST_P(AnyScanner, IsFoundWithNoGuessAtItsExtrinsicsOrItsClock) {
  const ExtrinsicsError error =
      CalibrateAnyExtrinsics(GetParam(), static_cast<sim::Scanner>(GetParam() % 4));
  EXPECT_LT(error.turn.norm(), 0.5 * kRadiansPerDegree);
  EXPECT_LT(error.shift.head<2>().norm(), 0.03);
  EXPECT_LT(std::abs(error.clock_s), 0.003);
  EXPECT_LT(error.stds.cwiseAbs().maxCoeff(), 3);
}

// The seed also chooses the scanner.
INSTANTIATE_TEST_SUITE_P(Calibrate, AnyScanner,
                         ::testing::Range<uint64_t>(1, 1 + SeedsToRun(3, 4)));

TEST(Calibrate, FindsTheImusRotationTheAntennaAndTheirClocks) {
  Scenario scenario = Scenario::Load(SimulatedWalk(60, 1, 0.9));
  const Vector3 antenna(-0.3, 0.2, 0.3);
  AddFixes(scenario, antenna, 18);
  StepClocks(scenario, -kForever, 1.7e9, kOnlyLegs);
  const Matrix3 link_from_imu = lie::ExpSo3({0.4, -2.5, 1});
  scenario.Edit<ImuSample>(0, 61, [&](ImuSample& sample) {
    sample.angular_velocity = link_from_imu.transpose() * sample.angular_velocity;
    sample.specific_force = link_from_imu.transpose() * sample.specific_force;
  });
  const Config found = CalibrationOf(scenario).config;
  EXPECT_LT(lie::LogSo3(found.imu.rotation * link_from_imu.transpose()).norm(),
            2 * kRadiansPerDegree);
  EXPECT_NEAR(found.legs.time_offset, -1.7e9, 0.003);
  EXPECT_NEAR(found.gps.time_offset, -18, 0.02);
  EXPECT_LT((found.gps.position - antenna).head<2>().norm(), 0.04);
}

TEST(Calibrate, TheLegsGeometryLowersTheDriftOfAnotherWalk) {
  const auto walk = [](sim::WorldKind world) {
    Scenario scenario =
        Scenario::Load(Simulated({.world = world, .plate_friction = 0.9, .lidar = false}));
    scenario.config.robot.foot_radius = 0.012;
    scenario.Edit<JointSample>(0, 61, [](JointSample& sample) {
      for (size_t j = 0; j < sample.position.size(); ++j)
        sample.position[j] += 0.02 * std::sin(2.4 * static_cast<double>(j));
    });
    return scenario;
  };
  const Scenario first = walk(sim::WorldKind::kIndoor);
  EXPECT_THAT(CalibrationOf(first).config.legs.joint_offsets, ::testing::IsEmpty());
  Scenario other = walk(sim::WorldKind::kRing);
  const double before = Ate(other);
  other.config = CalibrationOf(first, true).config;
  EXPECT_EQ(other.config.legs.joint_offsets.size(), 12);
  EXPECT_LT(Ate(other), 0.5 * before);
}

// A trot pitches at half the rate of the scans, so alone they do not show it.
TEST(Calibrate, AStraightWalkSpoilsNoExtrinsicsThatWereRight) {
  const Scenario scenario =
      Scenario::Load(Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 30}));
  const LidarConfig& truth = scenario.config.lidar;
  const ExtrinsicsError error = ErrorOf(CalibrationOf(scenario), truth, truth);
  EXPECT_LT(error.turn.norm(), 0.5 * kRadiansPerDegree);
  EXPECT_EQ(error.shift.norm(), 0);
  EXPECT_LT(std::abs(error.clock_s), 0.003);
}

TEST(Calibrate, AStraightWalkLeavesWrongExtrinsicsAloneAndSaysSo) {
  Scenario scenario = Scenario::Load(Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 30}));
  scenario.config.lidar.body_from_lidar.rotation = lie::ExpSo3({0.2, 0, 0});
  scenario.config.lidar.time_offset = 0.05;
  const calibrate::Result result = CalibrationOf(scenario);
  EXPECT_EQ(result.config.lidar.body_from_lidar, scenario.config.lidar.body_from_lidar);
  EXPECT_THAT(result.notes, ::testing::Contains(::testing::StartsWith("lidar: its motion fits")));
}

TEST(Calibrate, UpdatesItsOwnConfigurationAndKeepsItsMapSettings) {
  const fs::path log = Simulated({.seconds = 12});
  const fs::path config = log / "surefoot.yaml";
  const Process::Result result =
      Surefoot({"calibrate", log, "--without", "legs", "--set", "map.build=true", "--out", config});
  ASSERT_EQ(result.exit_code, 0) << result.err;
  EXPECT_THAT(ReadFile(config), HasSubstr("build: true"));
}

TEST(Calibrate, WritesAWholeConfigurationFromAUrdfAndAFewSettings) {
  const fs::path log = Simulated({.seconds = 30, .scanner = sim::Scanner::kL1});
  // A level walk shows the LiDAR's height to 2.5 cm, so only a large error in it would be mended.
  // The height that is given is near the truth, and must be left as it is.
  WriteFile(log / "surefoot.yaml",
            "estimator:\n  window: 7\nlidar:\n  max_range: 25\n  position: [0, 0, -0.05]\n");
  const fs::path out = WriteFile(Scratch("elsewhere") / "robot.yaml", "");
  const Process::Result result = Surefoot({"calibrate", log, "--out", out});
  ASSERT_EQ(result.exit_code, 0) << result.err;
  EXPECT_THAT(result.out,
              ::testing::AllOf(HasSubstr("lidar.rotation: ["), HasSubstr("±"), HasSubstr("Misfit"),
                               HasSubstr("did not show its height (z), which is left as it was")));
  EXPECT_THAT(ReadFile(out), ::testing::AllOf(HasSubstr("window: 7"), HasSubstr("max_range: 25"),
                                              HasSubstr("FL_foot")));
  const fs::path summary = Scratch("summary.json");
  const fs::path report = Scratch("report.html");
  ASSERT_EQ(Surefoot({"replay", log, "--config", out, "--summary", summary, "--report", report})
                .exit_code,
            0);
  const auto replayed = nlohmann::json::parse(ReadFile(summary));
  EXPECT_LT(replayed["accuracy"]["ate_rmse"], 0.015);
  EXPECT_EQ(replayed["warnings"], nlohmann::json::array());
  EXPECT_NEAR(replayed["calibration"]["lidar.position"]["value"][0], 0.27, 0.03);
  EXPECT_GT(replayed["calibration"]["lidar.time_offset"]["std"], 0);
  EXPECT_THAT(ReadFile(report), HasSubstr("lidar.rotation: change"));
}

TEST(Calibrate, RefusesWhatCannotBeCalibratedAndWritesNothing) {
  const fs::path still =
      Simulated({.seconds = 8, .stand_seconds = 8, .scanner = sim::Scanner::kL1});
  const fs::path walk = SimulatedWalk(12);
  const fs::path out = Scratch("surefoot.yaml");
  for (auto [arguments, message] :
       {std::pair(Arguments{still}, "no motion"),
        {{walk, "--without", "imu"}, "no IMU"},
        {{walk, "--without", "legs"}, "only an IMU"},
        {{walk, "--set", "legs.joint_offsets=[0.1]"}, "a number for each name"},
        {{walk, "--set", "imu.accelerometer_scale=[0.102,0.102,0.102]"}, "must be mended first"}}) {
    arguments.insert(arguments.begin(), {"calibrate", "--out", out});
    const Process::Result result = Surefoot(arguments);
    EXPECT_EQ(result.exit_code, 2);
    EXPECT_THAT(result.err, HasSubstr(message));
    EXPECT_FALSE(fs::exists(out));
  }
}

TEST(Calibrate, GetsARealGo1sClockBack) {
  SKIP_WITHOUT_RECORDINGS();
  const Scenario clean = Scenario::Load(Recordings() / "data/go1-square");
  const Config own = CalibrationOf(clean).config;
  EXPECT_TRUE(own.imu.rotation.isIdentity(1e-9));
  for (const double late_s : {0.02, -0.4, 37.}) {
    Scenario scenario = clean;
    StepClocks(scenario, -kForever, late_s, kOnlyLegs);
    const double found_s = CalibrationOf(scenario).config.legs.time_offset;
    std::cout << late_s << ": " << found_s << '\n';
    EXPECT_NEAR(found_s, own.legs.time_offset - late_s, 0.002);
  }
}

// It drives nearly straight, with an IMU of 10 Hz whose samples are not means. That shows the
// LiDAR's tilt, little of its heading, and its clock only to half of the IMU's period.
TEST(Calibrate, GetsARealCarsLidarBackAsFarAsItsDriveShows) {
  SKIP_WITHOUT_RECORDINGS();
  const Scenario clean = Scenario::Load(Recordings() / "data/kitti-drive");
  for (const auto& [turn, ahead_s] :
       {std::pair(Vector3(0.1, -0.15, 0.1), 0.2), {{3, 0.3, 0}, -37.}}) {
    Scenario scenario = clean;
    const LidarConfig truth = ChangeExtrinsics(scenario, {lie::ExpSo3(turn)}, ahead_s);
    const ExtrinsicsError error = ErrorOf(CalibrationOf(scenario), scenario.config.lidar, truth);
    std::cout << error.turn.transpose() / kRadiansPerDegree << " degrees, " << error.clock_s
              << " s\n";
    EXPECT_LT(error.turn.head<2>().norm(), 2 * kRadiansPerDegree);
    EXPECT_LT(error.stds.head<3>().cwiseAbs().maxCoeff(), 3);
    EXPECT_LT(std::abs(error.clock_s), 0.05);
  }
}

}  // namespace
}  // namespace surefoot::testing
