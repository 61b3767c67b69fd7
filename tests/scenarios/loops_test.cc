// Closing loops, and not closing false ones.
#include <gmock/gmock.h>

#include "core/lie/so3.h"
#include "core/map/pose_graph.h"
#include "core/pipeline/pipeline.h"
#include "tests/support/files.h"
#include "tests/support/surveyor.h"
#include "tests/support/sweep.h"

namespace surefoot::testing {
namespace {

const uint64_t kSeeds = SeedsToRun(4, 50);

Surveyor Mapping(uint64_t seed) {
  return Surveyor({.map = {.build = true},
                   .seed = seed,
                   .scanner = seed % 2 == 0 ? sim::Scanner::kMid360 : sim::Scanner::kSixteenBeams,
                   .scan_m = 0.5,
                   .drift = 0.01});
}

void Append(const std::vector<Vector3>& more, std::vector<Vector3>& path) {
  path.insert(path.end(), more.begin(), more.end());
}

double EndError(const Surveyor& surveyor) {
  const Surveyor::Moment& last = surveyor.moments().back();
  return (last.estimate.world_from_body.position - last.truth.position).norm();
}

TEST(Loops, ABareCorridorGivesNone) {
  const sim::World world = sim::MakeWorld(sim::WorldKind::kCorridor, 1, 60, 1);
  for (uint64_t seed = 0; seed < kSeeds; ++seed) {
    Surveyor surveyor = Mapping(seed);
    surveyor.Walk(world, {{0, 0, kCarriedAtM}, {30, 0, kCarriedAtM}, {0, 0.3, kCarriedAtM}});
    EXPECT_GT(surveyor.Finish()->keyframes.size(), 10);
    EXPECT_EQ(surveyor.summary().health.loops, 0) << seed;
  }
}

// After a long way round, odometry cannot tell one room from the next.
TEST(Loops, IdenticalRoomsGiveNoFalseOne) {
  uint32_t loops = 0;
  for (uint64_t seed = 0; seed < kSeeds; ++seed) {
    std::vector<Vector3> path;
    for (const int room : {1, 3}) Append(VisitRoom(room), path);
    // Round the outside, and in by the window of the room between those.
    for (const sim::Vec2& corner : {sim::Vec2(55, 0), {55, 35}, {10, 35}, {10, 5}})
      path.emplace_back(corner.x(), corner.y(), kCarriedAtM);
    for (const int room : {2, 3, 4}) Append(VisitRoom(room), path);
    Surveyor surveyor = Mapping(seed);
    surveyor.Walk(Hotel(6, 1, seed), path);
    surveyor.Finish();
    EXPECT_EQ(surveyor.FalseLoops(), 0) << seed;
    loops += surveyor.summary().health.loops;
  }
  // Most walks do close a true loop, which a few seeds cannot show.
  EXPECT_GT(loops, Sweeping() ? kSeeds / 2 : 0);
}

TEST(Loops, IdenticalFloorsGiveNoFalseOne) {
  for (uint64_t seed = 0; seed < kSeeds; ++seed) {
    std::vector<Vector3> path = VisitRoom(0);
    // It takes a lift at the far end.
    for (const double z : {0., kStoreyM}) path.emplace_back(25, 0, z + kCarriedAtM);
    Append(VisitRoom(0, 1), path);
    Surveyor surveyor = Mapping(seed);
    surveyor.Walk(Hotel(6, 2, seed), path);
    surveyor.Finish();
    EXPECT_EQ(surveyor.FalseLoops(), 0) << seed;
    EXPECT_NEAR(surveyor.moments().back().estimate.world_from_body.position.z(),
                kStoreyM + kCarriedAtM, 0.6)
        << seed;
  }
}

TEST(Loops, TheGraphSurvivesAFalseOne) {
  const sim::World world = sim::MakeWorld(sim::WorldKind::kRing, 1, 0, 1);
  Surveyor surveyor = Mapping(1);
  surveyor.Walk(world, AlongRoute(world, 10, 118));
  const PlaceMap sound = *surveyor.Finish();
  ASSERT_GT(surveyor.summary().health.loops, 0);
  EXPECT_LT(EndError(surveyor), 0.3);
  const auto moved_m = [&](const PlaceMap& map) {
    double most = 0;
    for (size_t k = 0; k < map.keyframes.size(); ++k) {
      most = std::max(most,
                      (map.keyframes[k].pose.position - sound.keyframes[k].pose.position).norm());
    }
    return most;
  };
  for (const uint32_t other : {8, 20, 33}) {
    const map::Link lie = {
        .from = 5, .to = other, .translation_std = 0.02, .rotation_std = 0.002, .loop = true};
    PlaceMap map = sound;
    EXPECT_FALSE(map::CloseLoop(lie, 0, map));
    EXPECT_EQ(moved_m(map), 0);
    map.links.push_back(lie);
    map::Relax(0, map);
    EXPECT_LT(moved_m(map), 0.05) << other;
  }
}

TEST(Loops, GravityAndFixesStraightenAChainThatHasBent) {
  // A straight, level way, by odometry that turns left and climbs by 1 mrad at each 2 m.
  PlaceMap map = {{{.tilt_std = 0.005}}};
  const Pose step = {lie::ExpSo3({0, -0.001, 0.001}), {2, 0, 0}};
  for (uint32_t k = 1; k <= 100; ++k) {
    map.keyframes.push_back({.pose = map.keyframes.back().pose * step, .tilt_std = 0.005});
    map.links.push_back({k - 1, k, step, 0.014, 0.0014, 2});
  }
  const Vector3& end = map.keyframes.back().pose.position;
  ASSERT_GT(end.z(), 9);
  map::Relax(0, map);
  EXPECT_LT(std::abs(end.z()), 0.3);
  EXPECT_GT(end.y(), 9);
  for (size_t k = 0; k <= 100; k += 10)
    map.keyframes[k].fix = {{2 * static_cast<double>(k), 0, 0}, {0.5, 0.5, 1}};
  map::Relax(0, map);
  EXPECT_LT(std::abs(end.y()), 1.5);
}

TEST(Loops, AMapGrowsWithTheGroundAndNotWithTime) {
  for (const sim::WorldKind kind : {sim::WorldKind::kIndoor, sim::WorldKind::kRing}) {
    const sim::World world = sim::MakeWorld(kind, 1, 0, 1);
    const double lap_m = 0.1 * static_cast<double>(world.route.size());
    const auto bytes_after = [&](double laps) {
      Surveyor surveyor = Mapping(1);
      surveyor.Walk(world, AlongRoute(world, 0, laps * lap_m));
      return static_cast<double>(WriteMap(*surveyor.Finish()).size());
    };
    const double bytes = bytes_after(1.3);
    EXPECT_LT(bytes / lap_m, 20e3);
    EXPECT_LT(bytes_after(6), 1.15 * bytes);
  }
}

}  // namespace
}  // namespace surefoot::testing
