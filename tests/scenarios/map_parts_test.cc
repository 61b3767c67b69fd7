// Maps whose making was interrupted, and maps that are added to.
#include <gmock/gmock.h>

#include "client/maps/merge.h"
#include "tests/support/scenario.h"
#include "tests/support/surveyor.h"

namespace surefoot::testing {
namespace {

// Two rooms with the same walls, and with other furniture unless they are twins.
sim::World TwoRooms(uint64_t seed, const Vector3& apart, bool twins = false) {
  sim::World world = sim::MakeWorld(sim::WorldKind::kIndoor, seed, 0, 1);
  for (sim::Box box :
       sim::MakeWorld(sim::WorldKind::kIndoor, twins ? seed : seed + 50, 0, 1).boxes) {
    box.center += apart;
    box.friction.reset();  // Or the route would be laid over those of the storey above.
    world.boxes.push_back(box);
  }
  world.boxes.push_back({apart + Vector3(0, 2.5, -0.1), {7.5, 5.5, 0.1}});
  return world;
}

std::vector<Vector3> Shifted(std::vector<Vector3> path, const Vector3& by) {
  for (Vector3& point : path) point += by;
  return path;
}

size_t KeyframesApart(const PlaceMap& map) {
  return map.keyframes.size() - std::ranges::count(map.keyframes, 0, &map::Keyframe::part);
}

double LastError(const Surveyor& surveyor) {
  const Surveyor::Moment& last = surveyor.moments().back();
  return (last.estimate.world_from_body.position - last.truth.position).norm();
}

const Vector3 kNextDoor(40, 0, 0);

TEST(MapParts, GroundThatTheRobotWasCarriedToIsKeptApartAndNotTrusted) {
  const sim::World world = TwoRooms(1, kNextDoor);
  Surveyor mapping({.map = {.build = true}});
  mapping.Walk(world, AlongRoute(world, 0, 12));
  mapping.Carry();
  mapping.Walk(world, Shifted(AlongRoute(world, 0, 12), kNextDoor));
  const SharedMap map = Must(ReadMap(WriteMap(*mapping.Finish())));
  EXPECT_GE(KeyframesApart(*map), 4);
  for (const bool there : {false, true}) {
    Surveyor later({.map = {.given = map}, .scan_m = 0.1});
    later.Walk(world, Shifted(AlongRoute(world, 3, 4), there ? kNextDoor : Vector3::Zero()));
    const Estimate& last = later.moments().back().estimate;
    EXPECT_EQ(last.health.map.state, MapState::kLocalized);
    EXPECT_EQ(last.valid.world, !there);
    EXPECT_EQ(LastError(later) < 0.05, !there);
  }
}

TEST(MapParts, ALoopOrAPoseJoinsThem) {
  const sim::World world = TwoRooms(1, kNextDoor);
  for (const bool by_pose : {false, true}) {
    Surveyor mapping({.map = {.build = true}});
    mapping.Walk(world, AlongRoute(world, 0, 12));
    mapping.Carry();
    const Vector3 shift = by_pose ? kNextDoor : Vector3::Zero();
    mapping.Walk(world, Shifted(AlongRoute(world, 17, 5), shift));
    if (by_pose) mapping.SetPose(mapping.moments().back().truth);
    mapping.Walk(world, Shifted(AlongRoute(world, 22, 12), shift));
    const SharedMap map = mapping.Finish();
    EXPECT_EQ(KeyframesApart(*map), 0) << by_pose;
    EXPECT_LT(LastError(mapping), 0.05) << by_pose;
    EXPECT_LT((map->keyframes[0].pose.position - mapping.moments()[0].truth.position).norm(), 0.05);
  }
}

TEST(MapParts, AStoreyThatALiftLeadsToIsNotTakenForItsTwin) {
  const Vector3 up(0, 0, 4);
  const sim::World world = TwoRooms(1, up, true);
  Surveyor lower({.map = {.build = true}});
  lower.Walk(world, AlongRoute(world, 0, 28));
  const SharedMap of_lower = lower.Finish();
  for (const MapConfig& config : {MapConfig{.build = true}, MapConfig{.given = of_lower}}) {
    Surveyor surveyor({.map = config});
    surveyor.Walk(world, AlongRoute(world, 0, 12));
    surveyor.RideLift(up.z());
    surveyor.Walk(world, Shifted(AlongRoute(world, 12, 28), up));
    if (config.build) {
      EXPECT_GE(KeyframesApart(*surveyor.Finish()), 10);
    } else {
      EXPECT_FALSE(surveyor.moments().back().estimate.valid.world);
    }
  }
}

TEST(MapParts, AnExtensionMayBeginOnNewGroundAndIsSearchedForAgain) {
  const sim::World world = sim::MakeWorld(sim::WorldKind::kOutdoor, 1, 0, 1);
  Surveyor first({.map = {.build = true}, .scan_m = 0.5});
  first.Walk(world, AlongRoute(world, 100, 60));
  const SharedMap given = first.Finish();

  Surveyor extending({.map = {.build = true, .given = given}, .scan_m = 0.5});
  extending.Walk(world, AlongRoute(world, 40, 90));
  EXPECT_LT(LastError(extending), 0.1);
  extending.Carry();
  extending.Walk(world, AlongRoute(world, 105, 12));
  EXPECT_EQ(extending.moments().back().estimate.health.map.state, MapState::kLocalized);
  EXPECT_LT(LastError(extending), 0.1);
  const SharedMap map = extending.Finish();
  EXPECT_EQ(KeyframesApart(*map), 0);
  const Vector3 start = extending.moments()[0].truth.position;
  EXPECT_LT((map->keyframes[map->Nearest(start, 0)].pose.position - start).norm(), 0.2);
}

TEST(MapParts, APoseInTheWrongRoomDoesNotSpoilARefresh) {
  const sim::World world = TwoRooms(1, kNextDoor);
  Surveyor first({.map = {.build = true}});
  first.Walk(world, AlongRoute(world, 0, 28));
  first.Carry();
  first.Walk(world, Shifted(AlongRoute(world, 0, 1), kNextDoor));
  first.SetPose(first.moments().back().truth);
  first.Walk(world, Shifted(AlongRoute(world, 1, 28), kNextDoor));
  const SharedMap given = first.Finish();

  Surveyor round({.map = {.build = true, .given = given}});
  round.Walk(world, AlongRoute(world, 3, 0.5));
  round.SetPose(Pose{.position = kNextDoor} * round.moments().back().truth);
  round.Walk(world, AlongRoute(world, 3.5, 28));
  EXPECT_LT(LastError(round), 0.05);
  EXPECT_EQ(round.Finish()->keyframes[given->keyframes.size() - 1].submap,
            given->keyframes.back().submap);
}

TEST(MapParts, HalvesOfARingThatOnlyLookAlikeAreNotMerged) {
  for (uint64_t seed = 1; seed <= SeedsToRun(1, 8); ++seed) {
    const sim::World world = sim::MakeWorld(sim::WorldKind::kRing, seed, 0, 1);
    const auto survey = [&](double from_m) {
      Surveyor surveyor({.map = {.build = true}, .seed = seed});
      surveyor.Walk(world, AlongRoute(world, from_m, 25));
      return *surveyor.Finish();
    };
    PlaceMap map = survey(0);
    EXPECT_EQ(maps::Merge(survey(55), map), 0) << seed;
  }
}

}  // namespace
}  // namespace surefoot::testing
