// Robots with more than one LiDAR or depth camera.
#include <gmock/gmock.h>

#include "core/lie/so3.h"
#include "core/map/place_map.h"
#include "tests/support/honesty.h"

namespace surefoot::testing {
namespace {

using sim::Scanner;

// Two runs that are equally good differ by this much.
constexpr double kEquallyGood = 1.15;
constexpr double kEquallyGoodM = 0.001;
// A wrong mounting shows only in motion, and does this much until then.
constexpr double kUntilItIsFoundM = 0.003;

Scenario Without(size_t lidar, Scenario scenario, double from_s = 0) {
  std::erase_if(scenario.measurements, [&](const Measurement& each) {
    const auto* scan = std::get_if<Scan>(&each);
    return scan != nullptr && scan->lidar == lidar && Seconds(scan->stamp) >= from_s;
  });
  return scenario;
}

Scenario WalkWith(Scanner first, Scanner second, uint64_t seed = 1,
                  WorldKind world = WorldKind::kIndoor) {
  return Scenario::Load(Simulated({.world = world,
                                   .seed = seed,
                                   .seconds = 30,
                                   .gps = false,
                                   .scanner = first,
                                   .more_scanners = {second}}));
}

TEST(SeveralLidars, TwoAreNoWorseThanTheBetterAlone) {
  const std::array<std::pair<Scanner, Scanner>, 4> pairs = {
      {{Scanner::kL1, Scanner::kMid360},
       {Scanner::kMid360, Scanner::kDepthCamera},
       {Scanner::kSixteenBeams, Scanner::kL1},
       {Scanner::kMid360, Scanner::kAvia}}};
  for (uint64_t seed = 1; seed <= SeedsToRun(2, 8); ++seed) {
    SCOPED_TRACE(seed);
    const auto [first, second] = pairs[(seed - 1) % pairs.size()];
    const Scenario both =
        WalkWith(first, second, seed, seed > 4 ? WorldKind::kRing : WorldKind::kIndoor);
    const Outcome outcome = Play(both);
    const double better = std::min(Ate(Without(0, both)), Ate(Without(1, both)));
    EXPECT_LT(Ate(outcome, both), kEquallyGood * better + kEquallyGoodM);
    EXPECT_EQ(outcome.Warnings(), "");
    EXPECT_GT(outcome.summary.counts[Sensor::kLidar2].used, 290);
    EXPECT_THAT(outcome.estimates.back().health.lidar_names, ::testing::ElementsAre("second"));
  }
}

TEST(SeveralLidars, EachHoldsTheDirectionThatTheOtherLeavesFree) {
  Scenario scenario = Scenario::Load(
      Simulated({.seconds = 20, .more_scanners = {Scanner::kSixteenBeams}}), {.legs = false});
  // One sees only the room's walls that face along x, and the other those along y. Both see floor.
  const sim::World room = sim::MakeWorld(WorldKind::kIndoor, 1, 20, 0.2);
  Eigen::AlignedBox3d extent;
  for (const sim::Box& box : room.boxes) extent.extend(box.center);
  scenario.Edit<Scan>(0, 20, [&](Scan& scan) {
    const auto axis = static_cast<Eigen::Index>(scan.lidar);
    std::erase_if(scan.points, [&](const ScanPoint& point) {
      const Vector3 at = scenario.TruePose(scan.stamp + FromSeconds(point.time)) *
                         scenario.config.lidar.body_from_lidar * Vector3(point.x, point.y, point.z);
      const Vector3 to_wall = (at - extent.min()).cwiseMin(extent.max() - at);
      return !(to_wall[1 - axis] > 0.5 && to_wall[axis] < 0.2) && std::abs(at.z()) > 0.015;
    });
  });
  const Outcome outcome = Play(scenario);
  EXPECT_LT(outcome.scans.back().constrained_directions, 6);
  EXPECT_LT(Ate(outcome, scenario), 0.02);
  EXPECT_GT(Ate(Without(0, scenario)), 0.06);
  EXPECT_GT(Ate(Without(1, scenario)), 0.06);
}

TEST(SeveralLidars, LosingOneOrMountingItWronglyCostsLittleMoreThanNotHavingIt) {
  const Scenario both = WalkWith(Scanner::kMid360, Scanner::kSixteenBeams);
  for (const size_t lidar : {0, 1}) {
    SCOPED_TRACE(lidar);
    const std::string section = lidar == 0 ? "lidar" : "lidars.second";
    const double most_m = kEquallyGood * Ate(Without(lidar, both)) + kEquallyGoodM;
    const Outcome lost = Play(Without(lidar, both, 12));
    EXPECT_LT(Ate(lost, both), most_m);
    EXPECT_EQ(lost.Events(section + ".silent").size(), 1);
    EXPECT_TRUE(lost.At(14).trusted);

    const std::array<Pose, 5> mistakes = {
        Pose{lie::YawRotation(0.07)}, Pose{lie::ExpSo3({0, 0.35, 0})}, Pose{lie::YawRotation(1.57)},
        Pose{lie::ExpSo3({3.14, 0, 0})}, Pose{.position = {0.2, 0.1, 0}}};
    for (size_t i = 0; i < mistakes.size(); ++i) {
      SCOPED_TRACE(i);
      Scenario wrong = both;
      Pose& set = (lidar == 0 ? wrong.config.lidar : wrong.config.lidars[0]).body_from_lidar;
      set = set * mistakes[i];
      const Outcome outcome = Play(wrong);
      EXPECT_LT(Ate(outcome, both), most_m + kUntilItIsFoundM);
      EXPECT_THAT(outcome.Warnings(), ::testing::HasSubstr(section + ": "));
      EXPECT_EQ(outcome.estimates.back().health.sensors[kLidars[1 - lidar]].state,
                SensorState::kOk);
    }
  }
}

TEST(SeveralLidars, EachHasItsOwnClock) {
  Scenario scenario = WalkWith(Scanner::kMid360, Scanner::kSixteenBeams);
  scenario.config.lidars[0].time_offset = 0.03;
  const Calibration found = Play(scenario).summary.calibration;
  EXPECT_NEAR(found.lidars.at(0).time_offset.value[0], 0, 0.003);
  EXPECT_NEAR(found[Calibrated::kLidarTimeOffset]->value[0], 0, 0.003);
}

TEST(SeveralLidars, TheyMakeOneMapInWhichEitherIsFound) {
  Scenario both = WalkWith(Scanner::kL1, Scanner::kMid360);
  both.config.map.build = true;
  const Outcome mapping = Play(both);
  EXPECT_GT(mapping.map->bytes(), 2 * Play(Without(1, both)).map->bytes());
  both.config.map = {.given = mapping.map};
  for (const Scenario& scenario : {both, Without(0, both), Without(0, both, 12)}) {
    const Estimate last = Play(scenario).estimates.back();
    EXPECT_EQ(last.health.map.state, MapState::kLocalized);
    EXPECT_LT(
        (last.world_from_body.position - mapping.estimates.back().world_from_body.position).norm(),
        0.05);
  }
}

}  // namespace
}  // namespace surefoot::testing
