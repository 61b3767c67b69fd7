// Absolute poses as a sensor.
#include <gmock/gmock.h>

#include "core/lie/so3.h"
#include "tests/support/absolute_poses.h"

namespace surefoot::testing {
namespace {

Scenario WalkOnASite(double seconds, const logs::SensorSet& sensors = {.lidar = false}) {
  Scenario scenario =
      Scenario::Load(Simulated({.seconds = seconds, .lidar = sensors.lidar}), sensors);
  MoveTruth(scenario);
  return scenario;
}

Scenario WithPoses(Scenario scenario, const AbsolutePoses& poses) {
  poses.AddTo(scenario);
  return scenario;
}

constexpr double kOnce = 0.01;

// It is good to 5 mm: 3 mm along each axis.
AbsolutePoses OneMarker(double at_s) {
  return {.from_s = at_s, .to_s = at_s + kOnce, .position_std = 0.003, .late_s = 0.3};
}

double LargestStepOfOdom(const Outcome& outcome) {
  double largest_m = 0;
  for (size_t i = 1; i < outcome.estimates.size(); ++i) {
    largest_m = std::max(largest_m, (outcome.estimates[i].odom_from_body.position -
                                     outcome.estimates[i - 1].odom_from_body.position)
                                        .norm());
  }
  return largest_m;
}

TEST(Poses, MotionCapturePlacesTheWorldAndBridgesAGap) {
  Scenario scenario = WithPoses(WalkOnASite(40), {});
  for (const EstimatorType type : {EstimatorType::kFilter, EstimatorType::kSmoother}) {
    scenario.config.estimator.type = type;
    const Outcome outcome = Play(scenario);
    const WorldError error = WorldErrorOf(outcome, scenario, 0.5);
    EXPECT_LT(error.rms_m, 0.005);
    EXPECT_GT(error.honest, 0.95);
    EXPECT_EQ(outcome.Warnings(), "");
    EXPECT_LT(LargestStepOfOdom(outcome), 0.004);
    EXPECT_LT(outcome.At(1).odom_from_body.position.norm(), 0.02);
  }
  scenario.Remove<AbsolutePose>(20, 30);
  const Outcome outcome = Play(scenario);
  EXPECT_LT(WorldErrorOf(outcome, scenario, 20, 30).most_m, 0.1);
  EXPECT_LT(WorldErrorOf(outcome, scenario, 30.5).rms_m, 0.005);
  EXPECT_EQ(outcome.Warnings(), "");

  const Scenario no_legs = WithPoses(WalkOnASite(20, {.legs = false, .lidar = false}), {});
  EXPECT_LT(WorldErrorOf(Play(no_legs), no_legs, 1).rms_m, 0.005);
}

TEST(Poses, AStreamThatStatesNoAccuracyShowsItsOwn) {
  for (const auto& [std_m, most_m] : {std::pair(0.001, 0.005), {0.05, 0.05}}) {
    Scenario scenario = WithPoses(WalkOnASite(40), {.position_std = std_m});
    scenario.Edit<AbsolutePose>(
        0, 40, [](AbsolutePose& pose) { pose.position_std = pose.rotation_std = 0; });
    const WorldError error = WorldErrorOf(Play(scenario), scenario, 10);
    EXPECT_LT(error.rms_m, most_m);
    EXPECT_GT(error.honest, 0.95);
  }
}

TEST(Poses, OneLateMarkerIsEnoughAndOdomStays) {
  const Scenario walk = WalkOnASite(50);
  Scenario scenario = WithPoses(walk, OneMarker(0));
  OneMarker(45).AddTo(scenario);
  const Outcome outcome = Play(scenario);
  EXPECT_GT(WorldErrorOf(outcome, scenario, 44, 45).rms_m, 0.03);
  EXPECT_LT(WorldErrorOf(outcome, scenario, 45.31, 45.5).rms_m, 0.01);
  EXPECT_GT(WorldErrorOf(outcome, scenario, 1).honest, 0.99);
  EXPECT_EQ(outcome.Warnings(), "");
  EXPECT_EQ(outcome.At(30).health.sensors[Sensor::kPose].state, SensorState::kOk);
  EXPECT_LT(LargestStepOfOdom(outcome), 0.004);
}

TEST(Poses, PositionsAloneGiveTheHeadingOnceTheRobotHasMoved) {
  for (const auto& [rate_hz, std_m, found_s, most_m] :
       {std::array{10., 0.002, 6., 0.006}, {10., 0.1, 20., 0.1}, {0.1, 0.002, 31., 0.08}}) {
    const Scenario scenario = WithPoses(
        WalkOnASite(50), {.rate_hz = rate_hz, .position_std = std_m, .with_rotation = false});
    const Outcome outcome = Play(scenario);
    EXPECT_FALSE(outcome.At(1).placed);
    const WorldError error = WorldErrorOf(outcome, scenario, found_s);
    EXPECT_LT(error.rms_m, most_m);
    EXPECT_GT(error.honest, 0.95);
    EXPECT_EQ(outcome.Warnings(), "");
  }
}

TEST(Poses, AFlippedMarkerOrAWrongIdIsOutvoted) {
  const std::vector<std::function<void(AbsolutePose&)>> lies = {
      [](AbsolutePose& pose) {
        *pose.rotation *= lie::ExpSo3({0, 0.5, 0});
      },
      [](AbsolutePose& pose) { *pose.rotation *= lie::YawRotation(std::numbers::pi); },
      [](AbsolutePose& pose) { pose.position.x() += 3; }};
  const Scenario sound = WithPoses(WalkOnASite(30), {});
  for (const auto& lie : lies) {
    Scenario scenario = sound;
    scenario.Edit<AbsolutePose>(10, 15, lie);
    Outcome outcome = Play(scenario);
    EXPECT_LT(WorldErrorOf(outcome, scenario, 1).most_m, 0.05);
    EXPECT_EQ(outcome.summary.counts[Sensor::kPose].rejected, 50);

    // The first poses are the wrong ones.
    scenario = sound;
    scenario.Edit<AbsolutePose>(0, 1, lie);
    outcome = Play(scenario);
    EXPECT_LT(WorldErrorOf(outcome, scenario, 4).rms_m, 0.005);
    EXPECT_LT(LargestStepOfOdom(outcome), 0.004);
  }
}

TEST(Poses, TwoThatDisagreeLeaveTheWorldInDoubtAndManyAreFollowed) {
  Scenario rare = WithPoses(WalkOnASite(30), {.from_s = 3, .rate_hz = 0.1});
  rare.Edit<AbsolutePose>(0, 4, [](AbsolutePose& pose) { pose.position.x() += 5; });
  Outcome outcome = Play(rare);
  EXPECT_FALSE(outcome.At(18).valid.world);
  EXPECT_TRUE(outcome.At(18).valid.odom);
  EXPECT_TRUE(outcome.At(25).valid.world);
  EXPECT_LT(WorldErrorOf(outcome, rare, 23.1, 24).rms_m, 0.01);

  // The cameras are calibrated anew, and their origin moves.
  Scenario moved = WithPoses(WalkOnASite(40), {});
  moved.Edit<AbsolutePose>(20, 40, [](AbsolutePose& pose) { pose.position.x() += 2; });
  outcome = Play(moved);
  EXPECT_LT(WorldErrorOf(outcome, moved, 1, 34).most_m, 0.15);
  EXPECT_NEAR(WorldErrorOf(outcome, moved, 36).rms_m, 2, 0.01);
}

TEST(Poses, TheyWorkBesideGpsInOneFrameAndSaySoInTwo) {
  const Scenario walk =
      Scenario::Load(Simulated({.world = WorldKind::kOutdoor, .seconds = 30, .lidar = false}));
  for (const auto& [from_s, to_s] : {std::pair(0., 10.), {15., 25.}}) {
    const Scenario scenario = WithPoses(walk, {.from_s = from_s, .to_s = to_s});
    const Outcome outcome = Play(scenario);
    EXPECT_LT(WorldErrorOf(outcome, scenario, from_s + 1, to_s).rms_m, 0.005);
    EXPECT_LT(WorldErrorOf(outcome, scenario, 10).rms_m, 0.03);
    EXPECT_TRUE(outcome.estimates.back().earth_aligned);
    EXPECT_EQ(outcome.frame_changes.size(), 1);
    EXPECT_EQ(outcome.Warnings(), "");
  }
  Scenario site = walk;
  MoveTruth(site);
  const Outcome poses_first = Play(WithPoses(site, {.to_s = 10}));
  EXPECT_LT(WorldErrorOf(poses_first, site, 1).most_m, 0.5);
  EXPECT_FALSE(poses_first.Events("gps.frame").empty());
  const Outcome gps_first = Play(WithPoses(site, {.from_s = 10}));
  EXPECT_LT(WorldErrorOf(gps_first, walk, 10).rms_m, 0.03);
  EXPECT_FALSE(gps_first.Events("pose.frame").empty());

  // Fixes that were 3 m out do not outrank the poses once they have stopped.
  Scenario indoors = walk;
  for (StampedPose& each : indoors.truth) each.pose.position.x() += 3;
  indoors.Remove<GpsFix>(10, 30);
  EXPECT_LT(WorldErrorOf(Play(WithPoses(indoors, {.from_s = 15})), indoors, 17).rms_m, 0.005);
}

TEST(Poses, AMapIsMadeInTheirFrameAndTheyWorkInIt) {
  const Scenario walk = WalkOnASite(25, {});
  Scenario mapping = WithPoses(walk, OneMarker(1));
  mapping.config.map.build = true;
  Scenario in_map = walk;
  in_map.config.map.given = Play(mapping).map;
  EXPECT_LT(WorldErrorOf(Play(in_map), walk, 6).rms_m, 0.05);

  // They place the robot before the map has, and later they do not make it search again.
  for (const double from_s : {0., 12.}) {
    const Outcome outcome = Play(WithPoses(in_map, {.from_s = from_s, .to_s = from_s + 8}));
    EXPECT_LT(WorldErrorOf(outcome, walk, from_s + 0.5, from_s + 8).rms_m, 0.005);
    EXPECT_TRUE(outcome.At(from_s + 0.5).valid.world);
    for (double seconds = 6; seconds < 25; seconds += 0.5)
      EXPECT_EQ(outcome.At(seconds).health.map.state, MapState::kLocalized) << seconds;
    EXPECT_LT(WorldErrorOf(outcome, walk, 6).rms_m, 0.05);
  }
  Scenario wrong_id = WithPoses(in_map, OneMarker(12));
  wrong_id.Edit<AbsolutePose>(0, 25, [](AbsolutePose& pose) { pose.position.y() += 3; });
  const Outcome outcome = Play(wrong_id);
  EXPECT_LT(WorldErrorOf(outcome, walk, 6).most_m, 0.1);
  EXPECT_FALSE(outcome.Events("pose.frame").empty());
}

}  // namespace
}  // namespace surefoot::testing
