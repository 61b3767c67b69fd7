// The support under the robot, and the terrain around it.
#include <gmock/gmock.h>

#include "client/simulator/world.h"
#include "core/lie/so3.h"
#include "core/terrain/elevation_map.h"
#include "tests/support/faults.h"

namespace surefoot::testing {
namespace {

// A simulated walk with its world, and its terrain five times a second.
struct TerrainWalk {
  explicit TerrainWalk(const sim::SimulationOptions& options)
      : world(sim::MakeWorld(options.world, options.seed, options.seconds, options.plate_friction)),
        scenario(Scenario::Load(Simulated(options))) {
    if (options.varied.terrain) sim::AddHill(options.seed, world);
    scenario.config.terrain = {.enabled = true, .rate = 5};
  }

  bool IsBesideAnObstacle(const Vector3& place) const {
    return std::ranges::any_of(world.boxes, [&](const sim::Box& box) {
      const Vector3 local = box.Orientation().conjugate() * (place - box.center);
      const bool stands = !box.friction && box.center.z() - box.half_size.z() < 0.1;
      return stands && (local.cwiseAbs() - box.half_size).head<2>().maxCoeff() < 0.15;
    });
  }

  // Of the cells that are known, as a policy takes them: from where the robot is now.
  struct Errors {
    double rms_m = 0;
    double share_known = 0;
    double share_too_high = 0;  // By over 0.2 m.
    double share_in_3_std = 0;
  };
  Errors Score(const Outcome& outcome, Span span, double reach_m = HUGE_VAL) const {
    Errors sums;
    double cells = 0;
    for (const Terrain& terrain : outcome.terrains) {
      if (Seconds(terrain.stamp) < span.from || Seconds(terrain.stamp) > span.to) continue;
      const Pose& odom_from_body = outcome.At(Seconds(terrain.stamp)).odom_from_body;
      const Pose truth_from_odom = lie::Onto(scenario.TruePose(terrain.stamp), odom_from_body);
      for (int i = 0; i < std::ssize(terrain.heights); ++i) {
        const Eigen::Vector2d center = terrain.CenterOf(i);
        const Vector3 place = truth_from_odom * Vector3(center.x(), center.y(), 0);
        if ((center - odom_from_body.position.head<2>()).norm() > reach_m ||
            IsBesideAnObstacle(place))
          continue;
        ++cells;
        if (std::isnan(terrain.heights[i])) continue;
        const double error_m = place.z() + terrain.heights[i] - world.GroundHeight(place.head<2>());
        sums.rms_m += Square(error_m);
        ++sums.share_known;
        sums.share_too_high += error_m > 0.2 ? 1 : 0;
        sums.share_in_3_std += std::abs(error_m) < 3 * terrain.deviations[i] ? 1 : 0;
      }
    }
    const double known = sums.share_known;
    const Errors errors = {std::sqrt(sums.rms_m / known), known / cells,
                           sums.share_too_high / known, sums.share_in_3_std / known};
    std::cout << "RMS " << errors.rms_m << " m, known " << errors.share_known << ", too high "
              << errors.share_too_high << ", in 3 std " << errors.share_in_3_std << '\n';
    return errors;
  }

  sim::World world;
  Scenario scenario;
};

// When the robot is on the indoor world's steps, or has them in its grid.
constexpr Span kAtTheSteps = {21, 37};

TEST(Terrain, StepsAreWithinTwoCentimetresAlsoUnderTheBody) {
  for (uint64_t seed = 1; seed <= SeedsToRun(1, 5); ++seed) {
    for (const sim::Scanner scanner : {sim::Scanner::kL1, sim::Scanner::kMid360}) {
      const TerrainWalk walk({.seed = seed, .seconds = kAtTheSteps.to, .scanner = scanner});
      const Outcome outcome = Play(walk.scenario);
      const TerrainWalk::Errors all = walk.Score(outcome, kAtTheSteps);
      EXPECT_LT(all.rms_m, 0.02);
      EXPECT_GT(all.share_in_3_std, 0.9);
      const TerrainWalk::Errors under = walk.Score(outcome, kAtTheSteps, 0.3);
      EXPECT_LT(under.rms_m, 0.02);
      EXPECT_GT(under.share_known, 0.5);
    }
  }
}

TEST(Terrain, LegsAloneGiveTheFootfalls) {
  const TerrainWalk walk({.seconds = kAtTheSteps.to, .lidar = false});
  const TerrainWalk::Errors errors = walk.Score(Play(walk.scenario), kAtTheSteps);
  EXPECT_LT(errors.rms_m, 0.02);
  EXPECT_GT(errors.share_known, 0.003);
}

TEST(Terrain, TheRobotsOwnLegsAreLeftOut) {
  TerrainWalk walk({.seconds = 8, .scanner = sim::Scanner::kL1});
  walk.scenario.config.lidar.min_range = 0.05;
  walk.scenario.config.output.clouds = true;
  const Outcome clean = Play(walk.scenario);
  const Pose lidar_from_body = walk.scenario.config.lidar.body_from_lidar.Inverse();
  walk.scenario.Edit<Scan>(0.5, 7.8, [&](Scan& scan) {
    for (const float time : {0.F, 0.05F, 0.09F}) {
      for (const auto& foot :
           std::span(clean.At(Seconds(scan.stamp) + time).foot_positions).first(4)) {
        // Up the leg, and on its outside.
        for (const double share : {1., 0.7, 0.4}) {
          const Vector3 point =
              lidar_from_body * Vector3(1.2 * foot[0], 1.2 * foot[1], share * foot[2]);
          scan.points.push_back({static_cast<float>(point.x()), static_cast<float>(point.y()),
                                 static_cast<float>(point.z()), time});
        }
      }
    }
  });
  const Outcome outcome = Play(walk.scenario);
  EXPECT_LT(walk.Score(outcome, {3, 8}, 0.5).rms_m, 0.02);
  EXPECT_EQ(outcome.scans[60].cloud.size(), clean.scans[60].cloud.size());
  EXPECT_GT(outcome.scans[60].cloud.size(), 1000);
}

TEST(Terrain, APasserByIsSeenAndLetGo) {
  for (const sim::Scanner scanner : {sim::Scanner::kL1, sim::Scanner::kMid360}) {
    TerrainWalk walk({.seconds = 14, .scanner = scanner, .people = 6});
    sim::AddPeople(6, 1, walk.world);
    const Outcome outcome = Play(walk.scenario);
    int on_people = 0;
    int left_behind = 0;
    for (const Terrain& terrain : outcome.terrains) {
      const double time = Seconds(terrain.stamp);
      const Pose truth_from_odom =
          lie::Onto(walk.scenario.TruePose(terrain.stamp), outcome.At(time).odom_from_body);
      for (int i = 0; i < std::ssize(terrain.heights); ++i) {
        const Eigen::Vector2d center = terrain.CenterOf(i);
        const Vector3 top = truth_from_odom * Vector3(center.x(), center.y(), terrain.heights[i]);
        if (!(top.z() > 0.25) || walk.IsBesideAnObstacle(top)) continue;
        // Where someone is, or was in the last second.
        const bool on_someone =
            std::ranges::any_of(walk.world.people, [&](const sim::Person& person) {
              return std::ranges::any_of(std::array{0., 0.25, 0.5, 0.75, 1.}, [&](double ago) {
                return (walk.world.PlaceOf(person, time - ago) - top.head<2>()).norm() < 0.4;
              });
            });
        ++(on_someone ? on_people : left_behind);
      }
    }
    std::cout << on_people << " cells on people, and " << left_behind << " left behind\n";
    EXPECT_GT(on_people, 500);
    EXPECT_LT(left_behind, on_people / 10);
  }
}

// The robot walks 6 m over a level floor while `odom` sinks by 5% of the way. It may go the last
// 1.5 m without scans.
Terrain LevelFloorAsOdomSinks(bool goes_blind) {
  terrain::ElevationMap map({});
  lidar::Points ahead;
  for (int i = 0; i < 40 * 40; ++i)
    ahead.push_back(0.04F * Eigen::Vector3i(15 + i % 40, i / 40 - 20, -10).cast<float>());
  for (int step = 0; step <= 120; ++step) {
    const Stamp stamp = FromSeconds(0.1 * step);
    const Vector3 floor = 0.05 * step * Vector3(1, 0, -0.05);
    map.MoveTo(stamp, floor);
    if (!goes_blind || step < 90) map.AddScan(floor + Vector3(0, 0, 0.4), ahead);
    // Each foot stands for four steps.
    const double foot_x = 0.2 * (step - step % 4) / 4;
    map.AddFeet(
        std::array{Vector3(foot_x + 0.21, 0.1, floor.z()), Vector3(foot_x - 0.19, 0.1, floor.z())});
  }
  return map.Around({});
}

TEST(Terrain, ItDoesNotTearWhenOdomDriftsInHeight) {
  for (const bool goes_blind : {true, false}) {
    std::vector<float> heights = LevelFloorAsOdomSinks(goes_blind).heights;
    std::erase_if(heights, [](float height) { return std::isnan(height); });
    ASSERT_GT(heights.size(), 1000);
    // Untouched, the oldest would be 0.1 m higher than the newest.
    EXPECT_THAT(heights, ::testing::Each(::testing::FloatNear(-0.3F, 0.015F))) << goes_blind;
  }
}

TEST(Terrain, ItChangesNoEstimateAndIsNotMadeUnlessAskedFor) {
  TerrainWalk walk({.seconds = 5});
  const Outcome with = Play(walk.scenario);
  walk.scenario.config.terrain = {};
  const Outcome without = Play(walk.scenario);
  EXPECT_EQ(with.estimates.back().world_from_body, without.estimates.back().world_from_body);
  EXPECT_THAT(without.terrains, ::testing::IsEmpty());
  EXPECT_THAT(with.scans.back().cloud, ::testing::IsEmpty());
  EXPECT_EQ(with.terrains.back().heights.size(), 80 * 80);
}

// The root mean square error of the base's height, where `ground_at` gives one.
template <typename GroundAt>
double HeightError(const Scenario& scenario, GroundAt ground_at) {
  double sum = 0;
  double count = 0;
  for (const Estimate& estimate : Play(scenario).estimates) {
    const Vector3 base = scenario.TruePose(estimate.stamp) * estimate.body_from_base.position;
    const std::optional<double> ground_z = ground_at(base);
    if (estimate.stamp < scenario.truth.front().stamp + FromSeconds(1) || !ground_z) continue;
    sum += Square(estimate.ground.height - base.z() + *ground_z);
    ++count;
  }
  std::cout << "height within " << std::sqrt(sum / count) << " m\n";
  return std::sqrt(sum / count);
}

TEST(Support, TheHeightIsWithinACentimetreOnTheLevelAndOnARamp) {
  for (uint64_t seed = 1; seed <= SeedsToRun(2, 10); ++seed) {
    const TerrainWalk walk({.world = WorldKind::kOutdoor,
                            .seed = seed,
                            .seconds = 20,
                            .lidar = false,
                            .gps = false,
                            .varied = {.terrain = true}});
    const sim::Box& ramp = *std::ranges::max_element(walk.world.boxes, {}, &sim::Box::slope);
    const auto on_ramp = [&](const Vector3& base) {
      const double along_m = (ramp.Orientation().conjugate() * (base - ramp.center)).x();
      return std::abs(along_m) < ramp.half_size.x() - 0.4
                 ? std::optional(walk.world.GroundHeight(base.head<2>()))
                 : std::nullopt;
    };
    EXPECT_LT(HeightError(walk.scenario, on_ramp), 0.01) << seed;
    EXPECT_LT(HeightError(walk.scenario,
                          [](const Vector3& base) {
                            return base.head<2>().norm() < 2 ? std::optional(0.) : std::nullopt;
                          }),
              0.01)
        << seed;
  }
}

TEST(Support, SoItIsUnderLearnedGaits) {
  SKIP_WITHOUT_RECORDINGS();
  for (const char* log : {"go2-walk", "go2-run", "go2w-drive", "g1-walk", "g1-fast"}) {
    EXPECT_LT(HeightError(Scenario::Load(Recordings() / "gaits" / log),
                          [](const Vector3&) { return std::optional(0.); }),
              0.01)
        << log;
  }
}

TEST(Support, TheFloorIsWhereTheRobotBeganAndNeverLeaps) {
  // Its legs are heard only once it has stood for a second.
  Scenario scenario = Scenario::Load(SimulatedWalk(6));
  const double floor_z = -scenario.truth.front().pose.position.z();
  EXPECT_NEAR(Play(scenario).At(0.02).floor.value_or(Floor()).odom_z, floor_z, 0.04);
  CutGap(scenario, {0, 1}, kOnlyLegs);
  const Outcome outcome = Play(scenario);
  EXPECT_FALSE(outcome.At(0.1).floor);
  Floor floor;
  for (const Estimate& estimate : outcome.estimates) {
    const Floor next = estimate.floor.value_or(floor);
    ASSERT_NEAR(next.odom_z, std::exchange(floor, next).odom_z, 0.001);
  }
  const Estimate& last = outcome.estimates.back();
  const double true_z = scenario.TruePose(last.stamp).position.z();
  EXPECT_TRUE(floor.settled);
  EXPECT_NEAR(last.odom_from_body.position.z() - floor.odom_z, true_z, 0.02);
  EXPECT_NEAR(last.world_from_body.position.z() - floor.world_z, true_z, 0.02);
}

}  // namespace
}  // namespace surefoot::testing
