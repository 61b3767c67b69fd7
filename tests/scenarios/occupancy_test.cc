// What a planner gets from a map, and how a later round refreshes it.
#include <gmock/gmock.h>

#include "core/lie/so3.h"
#include "tests/support/grid_score.h"
#include "tests/support/scenario.h"
#include "tests/support/surveyor.h"

namespace surefoot::testing {
namespace {

using Cell = maps::OccupancyGrid::Cell;

constexpr std::array kPlannersScanners = {sim::Scanner::kSixteenBeams, sim::Scanner::kMid360};

// The share of a rectangle's cells that are of one kind.
double ShareOf(Cell kind, const maps::OccupancyGrid& grid, const sim::Vec2& low,
               const sim::Vec2& high) {
  const Eigen::Array2i counts = ((high - low) / 0.05).array().round().cast<int>();
  double count = 0;
  for (int i = 0; i < counts.prod(); ++i)
    count +=
        grid.At(low + 0.05 * (Eigen::Array2i(i % counts.x(), i / counts.x()).cast<double>() + 0.5)
                                 .matrix()) == kind;
  return count / counts.prod();
}

TEST(Occupancy, PeopleWhoWalkLeaveNoTracks) {
  for (uint64_t seed = 1; seed <= SeedsToRun(1, 5); ++seed) {
    for (const sim::Scanner scanner : kPlannersScanners) {
      const sim::SimulationOptions options = {
          .seed = seed, .seconds = 60, .scanner = scanner, .people = 4};
      Scenario scenario = Scenario::Load(Simulated(options));
      scenario.config.map.build = true;
      const Outcome outcome = Play(scenario);
      const Estimate& last = outcome.estimates.back();
      const GridScore score = ScoreGrid(
          GridOf(*outcome.map), lie::Onto(last.world_from_body, scenario.TruePose(last.stamp)),
          sim::MakeWorld(sim::WorldKind::kIndoor, seed, 0, 1));
      std::cout << "floor " << score.floor_free << " free and " << score.floor_occupied
                << " occupied; sides " << score.sides_occupied << "\n";
      EXPECT_GT(score.floor_free, 0.98) << seed;
      EXPECT_GT(score.sides_occupied, 0.98) << seed;
    }
  }
}

TEST(Occupancy, ARampIsFreeAndALowBoxIsNot) {
  constexpr double kSlope = 0.2;
  sim::World world = {.route = {{0, 0}, {20, 0}}};
  const auto add = [&](const Vector3& low, const Vector3& high) {
    world.boxes.push_back({(low + high) / 2, (high - low) / 2});
  };
  add({-3, -4.2, 0}, {20, -4, 4});
  add({-3, 4, 0}, {20, 4.2, 4});
  add({-3.2, -4, 0}, {-3, 4, 4});
  add({20, -4, 0}, {20.2, 4, 4});
  add({4, 1, 0}, {4.6, 1.6, 0.15});
  add({2, -4, 2.1}, {2.3, 4, 4});  // A lintel.
  // A ramp from x = 8 to 13, up to a deck.
  world.boxes.push_back({.center = {10.5, 0, 0.49},
                         .half_size = {std::hypot(2.5, 0.5), 1.2, 0.01},
                         .slope = std::atan(kSlope)});
  add({13, -1.2, 0}, {20, 1.2, 1});
  for (const sim::Scanner scanner : kPlannersScanners) {
    Surveyor surveyor({.map = {.build = true}, .scanner = scanner, .scan_m = 0.08});
    surveyor.Walk(world, {{-2, 0, kCarriedAtM},
                          {8, 0, kCarriedAtM},
                          {13, 0, 1 + kCarriedAtM},
                          {18, 0, 1 + kCarriedAtM}});
    const SharedMap map = surveyor.Finish();
    EXPECT_EQ(maps::StoreysOf(*map).size(), 1);
    const maps::OccupancyGrid grid = GridOf(*map);
    EXPECT_GT(ShareOf(Cell::kFree, grid, {0, -0.8}, {18, 0.8}), 0.99);
    EXPECT_EQ(ShareOf(Cell::kOccupied, grid, {0, -0.8}, {18, 0.8}), 0);
    EXPECT_GT(ShareOf(Cell::kOccupied, grid, {3.95, 1}, {4.1, 1.6}), 0.3);
    // A Mid-360 looks down by only 7°. It shows the box's sides, and may take its top for floor.
    if (scanner != sim::Scanner::kMid360) {
      EXPECT_LT(ShareOf(Cell::kFree, grid, {4, 1}, {4.6, 1.6}), 0.25);
    }
  }
}

TEST(Occupancy, BeyondADropNothingIsFree) {
  const sim::World world = {.boxes = {{{0, 0, 1.5}, {6, 4, 1.5}}, {{12, 0, 3}, {0.1, 8, 3}}}};
  Surveyor surveyor({.map = {.build = true}, .scan_m = 0.08});
  surveyor.Walk(world, {{-3, 0, 3 + kCarriedAtM}, {5, 0, 3 + kCarriedAtM}});
  const maps::OccupancyGrid grid = GridOf(*surveyor.Finish());
  EXPECT_EQ(ShareOf(Cell::kFree, grid, {0, -2}, {5.8, 2}), 1);
  EXPECT_EQ(ShareOf(Cell::kFree, grid, {7, -2}, {9.5, 2}), 0);
}

TEST(Occupancy, EachStoreyHasItsOwnGrid) {
  sim::World world = Hotel(2, 2, 1);
  world.boxes.push_back({{2.5, 0.5, kStoreyM + 0.5}, {0.2, 0.2, 0.5}});
  const auto map = std::make_shared<PlaceMap>();
  for (const double z : {kCarriedAtM, kStoreyM + kCarriedAtM}) {
    Surveyor surveyor({.map = {.build = true}, .scan_m = 0.1});
    surveyor.Walk(world, {{-1, -0.3, z}, {6, -0.3, z}});
    std::ranges::copy(surveyor.Finish()->keyframes, std::back_inserter(map->keyframes));
  }
  const std::vector<maps::Storey> storeys = maps::StoreysOf(*map);
  for (const double floor_m : {0., kStoreyM}) {
    const maps::OccupancyGrid grid =
        Must(maps::OccupancyGrid::Make(*map, Must(maps::ChooseStorey(storeys, floor_m, {})), 0.05));
    EXPECT_EQ(ShareOf(Cell::kFree, grid, {2.35, 0.35}, {2.65, 0.65}) > 0.5, floor_m == 0);
    EXPECT_EQ(ShareOf(Cell::kFree, grid, {0, -0.8}, {4, 0}), 1);
  }
  EXPECT_THAT(maps::ChooseStorey(storeys, 9, {}).status().ToString(),
              ::testing::HasSubstr("--floor 3.0"));
}

TEST(Occupancy, LaterRoundsRefreshTheMapAndDoNotGrowIt) {
  constexpr size_t kFirstFurniture = 5;  // After the walls and the ceiling.
  sim::World world = sim::MakeWorld(sim::WorldKind::kIndoor, 3, 0, 1);
  const auto round = [&](const SharedMap& given, uint64_t seed) {
    Surveyor surveyor({.map = {.build = true, .given = given}, .seed = seed, .scan_m = 0.08});
    surveyor.Walk(world, AlongRoute(world, 3.3 * static_cast<double>(seed), 32));
    return surveyor.Finish();
  };
  const SharedMap first = round(nullptr, 1);
  sim::MoveFurniture(0.3, 1, world);
  sim::AddPeople(2, 1, world);
  EXPECT_LT(ScoreGrid(GridOf(*first), {}, world).sides_occupied, 0.95);
  SharedMap map = first;
  std::vector<double> sizes;
  for (uint64_t seed = 2; seed <= 1 + SeedsToRun(3, 10); ++seed) {
    map = round(map, seed);
    ASSERT_NE(map, nullptr);
    const GridScore score = ScoreGrid(GridOf(*map), {}, world);
    sizes.push_back(static_cast<double>(WriteMap(*map).size()) /
                    static_cast<double>(WriteMap(*first).size()));
    std::cout << "floor " << score.floor_free << " free and " << score.floor_occupied
              << " occupied; sides " << score.sides_occupied << "; size " << sizes.back() << "\n";
    EXPECT_GT(score.floor_free, 0.98);
    EXPECT_GT(score.sides_occupied, 0.98);
  }
  // The inside of what is new is not left free.
  const sim::Vec2 middle = world.boxes[kFirstFurniture].center.head<2>();
  EXPECT_EQ(GridOf(*first).At(middle), Cell::kFree);
  EXPECT_NE(GridOf(*map).At(middle), Cell::kFree);
  EXPECT_LT(sizes.back(), 1.05);
  ASSERT_EQ(map->keyframes.size(), first->keyframes.size());
  EXPECT_TRUE(map->Extends(*first));
  for (size_t k = 0; k < map->keyframes.size(); ++k)
    EXPECT_EQ(map->keyframes[k].pose, first->keyframes[k].pose);
}

}  // namespace
}  // namespace surefoot::testing
