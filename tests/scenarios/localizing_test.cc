// Finding the robot in a map, and saying so when that cannot be done.
#include <gmock/gmock.h>

#include "core/lie/so3.h"
#include "tests/support/scenario.h"
#include "tests/support/surveyor.h"

namespace surefoot::testing {
namespace {

using Moment = Surveyor::Moment;

SharedMap Survey(const sim::World& world, const std::vector<Vector3>& path) {
  Surveyor surveyor({.map = {.build = true}});
  surveyor.Walk(world, path);
  return surveyor.Finish();
}

MapState StateOf(const Moment& moment) { return moment.estimate.health.map.state; }

double ErrorOf(const Moment& moment) {
  return (moment.estimate.world_from_body.position - moment.truth.position).norm();
}

double StdOf(const Moment& moment) {
  return std::sqrt(moment.estimate.pose_covariance.topLeftCorner<3, 3>().trace());
}

// The most by which an estimate that is trusted is out, from so many seconds on.
double WorstTrusted(const Surveyor& surveyor, double from_s = 0) {
  double worst = 0;
  for (const Moment& moment : surveyor.moments()) {
    if (moment.estimate.trusted && moment.seconds >= from_s)
      worst = std::max(worst, ErrorOf(moment));
  }
  return worst;
}

TEST(Localizing, ItIsFoundFromAnywhereInARoomThatHasChanged) {
  for (uint64_t seed = 1; seed <= SeedsToRun(4, 20); ++seed) {
    sim::World world = sim::MakeWorld(sim::WorldKind::kIndoor, seed, 0, 1);
    const SharedMap map = Survey(world, AlongRoute(world, 0, 28));
    sim::MoveFurniture(0.2, seed, world);
    sim::AddPeople(4, seed, world);
    sim::Random random(seed, sim::Random::kGait);
    const Vector3 start = AlongRoute(world, random.Uniform(0, 26), 0)[0] +
                          Vector3(random.Uniform(-0.7, 0.7), random.Uniform(-0.7, 0.7), 0);
    Surveyor surveyor(
        {.map = {.given = map},
         .seed = seed,
         .scanner = seed % 2 == 0 ? sim::Scanner::kMid360 : sim::Scanner::kSixteenBeams,
         .scan_m = 0.01});
    surveyor.Walk(world,
                  {start, start + lie::YawRotation(random.Uniform(-3, 3)) * Vector3(0.4, 0, 0)});
    EXPECT_LE(surveyor.summary().localized_after_s.value_or(1e9), 5) << seed;
    EXPECT_LT(WorstTrusted(surveyor), 0.05) << seed;
  }
}

TEST(Localizing, InARingOfCorridorItsPillarsTellTheSidesApart) {
  int in_time = 0;
  int runs = 0;
  for (uint64_t seed = 1; seed <= SeedsToRun(1, 5); ++seed) {
    sim::World world = sim::MakeWorld(sim::WorldKind::kRing, seed, 0, 1);
    const SharedMap map = Survey(world, AlongRoute(world, 0, 115));
    sim::AddPeople(4, seed, world);
    for (int from_m = 0; from_m < 110; from_m += 19, ++runs) {
      Surveyor surveyor(
          {.map = {.given = map},
           .seed = seed,
           .scanner = runs % 2 == 0 ? sim::Scanner::kMid360 : sim::Scanner::kSixteenBeams,
           .scan_m = 0.15});
      surveyor.Walk(world, AlongRoute(world, from_m, 6));
      in_time += surveyor.summary().localized_after_s.value_or(1e9) <= 5 ? 1 : 0;
      EXPECT_LT(WorstTrusted(surveyor), 0.05) << seed << ", from " << from_m;
    }
  }
  std::cout << in_time << " of " << runs << " were found in 5 s\n";
  // Where one pillar or two are in sight, it must walk on to be sure.
  EXPECT_GE(in_time, 0.6 * runs);
}

TEST(Localizing, APlaceThatIsNotInTheMapIsNotGuessedAt) {
  for (const sim::WorldKind kind : {sim::WorldKind::kIndoor, sim::WorldKind::kOutdoor}) {
    const sim::World mapped = sim::MakeWorld(kind, 100, 0, 1);
    const SharedMap map =
        Survey(mapped, AlongRoute(mapped, 0, kind == sim::WorldKind::kIndoor ? 28 : 150));
    // Indoors it has the same walls, and other furniture.
    for (uint64_t seed = 1; seed <= SeedsToRun(2, 10); ++seed) {
      const sim::World world = sim::MakeWorld(kind, seed, 0, 1);
      Surveyor surveyor({.map = {.given = map}, .seed = seed});
      surveyor.Walk(world, AlongRoute(world, 0, 26));
      EXPECT_EQ(surveyor.summary().localized_after_s, std::nullopt) << seed;
      EXPECT_FALSE(surveyor.moments().back().estimate.trusted);
      EXPECT_GT(StdOf(surveyor.moments().back()), 100);
    }
  }
}

TEST(Localizing, TheUnmappedHalfOfARingIsNotTakenForTheMappedOne) {
  for (uint64_t seed = 1; seed <= SeedsToRun(2, 12); ++seed) {
    const sim::World world = sim::MakeWorld(sim::WorldKind::kRing, seed, 0, 1);
    Surveyor surveyor(
        {.map = {.given = Survey(world, AlongRoute(world, 0, 40))},
         .seed = seed,
         .scanner = seed % 2 == 0 ? sim::Scanner::kMid360 : sim::Scanner::kSixteenBeams});
    surveyor.Walk(world, AlongRoute(world, 50, 95));
    EXPECT_LT(WorstTrusted(surveyor), 0.1) << seed;
    EXPECT_EQ(StateOf(surveyor.moments().back()), MapState::kLocalized) << seed;
  }
}

TEST(Localizing, AWrongPoseIsGivenUp) {
  for (uint64_t seed = 1; seed <= SeedsToRun(2, 12); ++seed) {
    const sim::World world = sim::MakeWorld(sim::WorldKind::kRing, seed, 0, 1);
    Surveyor surveyor({.map = {.given = Survey(world, AlongRoute(world, 0, 40))}, .seed = seed});
    // The ring is the same when it is turned about its middle, but for its pillars.
    const Pose half_turn = {lie::YawRotation(std::numbers::pi), {0, 21, 0}};
    surveyor.Walk(world, AlongRoute(world, 68, 1));
    surveyor.SetPose(half_turn * surveyor.moments().back().truth);
    surveyor.Walk(world, AlongRoute(world, 69, 76));
    EXPECT_LT(WorstTrusted(surveyor, surveyor.moments().back().seconds - 5), 0.1) << seed;
  }
}

TEST(Localizing, FromARightPoseItTracksThroughARoomOfWhichHalfHasChanged) {
  for (uint64_t seed = 1; seed <= SeedsToRun(2, 12); ++seed) {
    sim::World world = sim::MakeWorld(sim::WorldKind::kIndoor, seed, 0, 1);
    Surveyor surveyor({.map = {.given = Survey(world, AlongRoute(world, 0, 28))}, .seed = seed});
    sim::MoveFurniture(0.5, seed, world);
    surveyor.Walk(world, AlongRoute(world, 5, 0.5));
    surveyor.SetPose(surveyor.moments().back().truth);
    surveyor.Walk(world, AlongRoute(world, 5.5, 26));
    const auto is_out = [](const Moment& each) {
      return each.seconds > 4 && StateOf(each) != MapState::kLocalized;
    };
    EXPECT_EQ(std::ranges::count_if(surveyor.moments(), is_out), 0) << seed;
    EXPECT_LT(WorstTrusted(surveyor), 0.05) << seed;
  }
}

TEST(Localizing, AScannerThatSeesAllRoundIsFoundInANarrowOnesMap) {
  for (uint64_t seed = 1; seed <= SeedsToRun(2, 12); ++seed) {
    const sim::World world = sim::MakeWorld(sim::WorldKind::kIndoor, seed, 0, 1);
    Surveyor narrow({.map = {.build = true}, .scanner = sim::Scanner::kAvia, .scan_m = 0.1});
    narrow.Walk(world, AlongRoute(world, 0, seed % 3 == 0 ? 12 : 28));
    Surveyor surveyor(
        {.map = {.given = narrow.Finish()},
         .seed = seed,
         .scanner = seed % 2 == 0 ? sim::Scanner::kMid360 : sim::Scanner::kSixteenBeams,
         .scan_m = 0.1});
    surveyor.Walk(world, AlongRoute(world, static_cast<double>(seed), 8));
    EXPECT_LE(surveyor.summary().localized_after_s.value_or(1e9), 5) << seed;
    EXPECT_EQ(StateOf(surveyor.moments().back()), MapState::kLocalized) << seed;
    EXPECT_LT(WorstTrusted(surveyor), 0.05) << seed;
  }
}

TEST(Localizing, AmongIdenticalRoomsAndFloorsItTakesAPose) {
  const sim::World world = Hotel(4, 2, 1);
  for (const auto& [room, floor] : {std::pair(2, 0), {1, 1}}) {
    std::vector<Vector3> path = VisitRoom(1);
    const std::vector<Vector3> twin = VisitRoom(room, floor);
    path.insert(path.end(), twin.begin(), twin.end());
    Surveyor surveyor({.map = {.given = Survey(world, path)}, .scan_m = 0.1});
    const std::vector<Vector3> inside = {twin.begin() + 1, twin.end() - 1};
    surveyor.Walk(world, inside);
    EXPECT_EQ(StateOf(surveyor.moments().back()), MapState::kAmbiguous);
    EXPECT_EQ(WorstTrusted(surveyor), 0);

    const Pose& truth = surveyor.moments().back().truth;
    surveyor.SetPose(
        {lie::YawRotation(0.3) * truth.rotation, truth.position + Vector3(0.8, -0.5, 0)});
    surveyor.Walk(world, {inside.rbegin(), inside.rend()});
    EXPECT_EQ(StateOf(surveyor.moments().back()), MapState::kLocalized);
    EXPECT_LT(WorstTrusted(surveyor), 0.05);
  }
}

TEST(Localizing, OrAFix) {
  const sim::World world = Hotel(12, 1, 1);
  std::vector<Vector3> path = VisitRoom(1);
  const std::vector<Vector3> twin = VisitRoom(10);
  path.insert(path.end(), twin.begin(), twin.end());
  PlaceMap map = *Survey(world, path);
  map.origin = {49, 8, 100};
  for (const bool fix : {false, true}) {
    Surveyor surveyor({.map = {.given = std::make_shared<const PlaceMap>(map)}, .scan_m = 0.1});
    for (size_t i = 1; i < 4; ++i) {
      for (const double share : {0., 0.25, 0.5, 0.75}) {
        const Vector3 leg = twin[i + 1] - twin[i];
        if (fix)
          surveyor.AddFix({.position = gps::LocalFrame(*map.origin).ToGeodetic({53, 8, 0}),
                           .std_enu = {2, 2, 4}});
        surveyor.Walk(world, {twin[i] + share * leg, twin[i] + (share + 0.25) * leg});
      }
    }
    EXPECT_EQ(StateOf(surveyor.moments().back()),
              fix ? MapState::kLocalized : MapState::kAmbiguous);
    EXPECT_LT(WorstTrusted(surveyor), 0.05);
  }
}

TEST(Localizing, OffTheMapItCarriesOnAndIsFoundOnItsReturn) {
  const sim::World world = sim::MakeWorld(sim::WorldKind::kOutdoor, 2, 0, 1);
  Surveyor surveyor(
      {.map = {.given = Survey(world, AlongRoute(world, 0, 60))}, .scan_m = 0.5, .drift = 0.003});
  surveyor.Walk(world, AlongRoute(world, 10, 320));
  const std::vector<Moment>& moments = surveyor.moments();
  EXPECT_EQ(StateOf(moments[320]), MapState::kOffMap);
  EXPECT_TRUE(moments[320].estimate.trusted);
  EXPECT_GT(StdOf(moments[400]), 1.3 * StdOf(moments[320]));
  EXPECT_GT(ErrorOf(moments[400]), 0.2);
  for (const Moment& moment : moments)
    ASSERT_LT(ErrorOf(moment), 3 * StdOf(moment)) << moment.seconds;
  EXPECT_EQ(StateOf(moments.back()), MapState::kLocalized);
  EXPECT_LT(ErrorOf(moments.back()), 0.05);
}

// The whole pipeline, on one walk that is mapped and another that starts part-way round.
class InAMap : public ::testing::Test {
 protected:
  void Map(const sim::SimulationOptions& options) {
    Scenario scenario = Scenario::Load(Simulated(options));
    scenario.config.map.build = true;
    const Outcome outcome = Play(scenario);
    map_ = outcome.map;
    const Estimate& last = outcome.estimates.back();
    map_from_truth_ = lie::Onto(last.world_from_body, scenario.TruePose(last.stamp));
  }

  Scenario Round(const sim::SimulationOptions& options, double from_s) const {
    Scenario scenario = Scenario::Load(Simulated(options));
    std::erase_if(scenario.measurements,
                  [&](const Measurement& each) { return Seconds(timing::StampOf(each)) < from_s; });
    scenario.config.map.given = map_;
    return scenario;
  }

  double WorstTrusted(const Outcome& outcome, const Scenario& scenario, double from_s = 0) const {
    double worst = 0;
    for (const Estimate& each : outcome.estimates) {
      const Vector3 truth = map_from_truth_ * scenario.TruePose(each.stamp).position;
      if (each.trusted && Seconds(each.stamp) >= from_s)
        worst = std::max(worst, (each.world_from_body.position - truth).norm());
    }
    std::cout << "found after " << outcome.summary.map.localized_after_s.value_or(-1)
              << " s, and at worst " << worst << " m out\n";
    return worst;
  }

  SharedMap map_;
  Pose map_from_truth_;
};

TEST_F(InAMap, AnotherLidarAmongPeopleAndMovedFurnitureStaysWithinFiveCentimetres) {
  Map({.seconds = 60});
  Scenario scenario =
      Round({.seconds = 60, .scanner = sim::Scanner::kMid360, .people = 4, .moved = 0.2}, 21);
  const Outcome outcome = Play(scenario);
  EXPECT_LT(outcome.summary.map.localized_after_s.value(), 5);
  EXPECT_LT(WorstTrusted(outcome, scenario), 0.05);
  EXPECT_EQ(outcome.estimates.back().health.map.state, MapState::kLocalized);
  EXPECT_FALSE(outcome.estimates.front().trusted);
  ASSERT_EQ(outcome.frame_changes.size(), 1);

  scenario.config.map = {};
  const Outcome plain = Play(scenario);
  for (size_t i = 0; i < plain.estimates.size(); ++i)
    ASSERT_EQ(outcome.estimates.at(i).odom_from_body, plain.estimates[i].odom_from_body);
}

TEST_F(InAMap, ItIsFoundAgainAfterBeingCarriedAway) {
  Map({.seconds = 60});
  Scenario scenario = Round({.seconds = 60, .people = 2}, 0);
  // Twenty seconds are cut out, so that it is suddenly across the room.
  const Stamp at = FromSeconds(10);
  const Stamp cut = FromSeconds(20);
  std::erase_if(scenario.measurements, [&](const Measurement& each) {
    return timing::StampOf(each) >= at && timing::StampOf(each) < at + cut;
  });
  std::erase_if(scenario.truth,
                [&](const StampedPose& each) { return each.stamp >= at && each.stamp < at + cut; });
  for (Measurement& each : scenario.measurements)
    std::visit([&](auto& sample) { sample.stamp -= sample.stamp >= at ? cut : Stamp(); }, each);
  for (StampedPose& each : scenario.truth) each.stamp -= each.stamp >= at ? cut : Stamp();
  const Outcome outcome = Play(scenario);
  EXPECT_EQ(outcome.At(9).health.map.state, MapState::kLocalized);
  // Nothing shows it until the next scan has been swept.
  EXPECT_LT(WorstTrusted(outcome, scenario, 10.11), 0.05);
  EXPECT_EQ(outcome.At(17).health.map.state, MapState::kLocalized);
}

TEST_F(InAMap, AMapThatIsSetWhileAJobIsOutOutlastsACheckpoint) {
  Map({.seconds = 8});
  Scenario scenario = Round({.seconds = 8}, 0);
  scenario.config.map = {.build = true};
  auto pipeline = Must(Pipeline::Create(scenario.config, {.live = true}));
  bool swapped = false;
  for (const Measurement& measurement : scenario.measurements) {
    pipeline->Add(measurement);
    while (const std::optional<ScanJob> job = pipeline->TakeJob()) {
      const bool swaps = job->map != nullptr && !std::exchange(swapped, true);
      if (swaps) Must(pipeline->SetMap(map_));
      pipeline->Add(job->Run([] { return Stamp(); }));
      if (!swaps) continue;
      EXPECT_EQ(pipeline->map(), nullptr);
      pipeline = Must(Pipeline::Restore(scenario.config, {.live = true}, pipeline->Save()));
    }
  }
  ASSERT_NE(pipeline->map(), nullptr);
  EXPECT_TRUE(pipeline->map()->Extends(*map_));
  EXPECT_TRUE(pipeline->summary().map.localized_after_s);
}

TEST_F(InAMap, AMapKeepsItsPlaceOnTheEarth) {
  Map({.world = sim::WorldKind::kOutdoor, .seconds = 50});
  ASSERT_TRUE(map_->origin);
  Scenario scenario = Round(
      {.world = sim::WorldKind::kOutdoor, .seconds = 45, .scanner = sim::Scanner::kMid360}, 30);
  const Estimate by_gps = Play(scenario).estimates.back();
  scenario.Remove<GpsFix>(0, 1e9);
  const Outcome outcome = Play(scenario);
  EXPECT_LT(outcome.summary.map.localized_after_s.value(), 5);
  EXPECT_LT(WorstTrusted(outcome, scenario), 0.15);
  const Estimate& last = outcome.estimates.back();
  EXPECT_TRUE(last.earth_aligned);
  EXPECT_LT((by_gps.world_from_body.position - last.world_from_body.position).norm(), 0.02);
  EXPECT_LT(
      (gps::LocalFrame(*map_->origin).ToEnu(last.geodetic.value()) - last.world_from_body.position)
          .norm(),
      1e-3);
}

TEST(Localizing, OddScansOfARealDriveAreFoundInAMapOfTheEvenOnes) {
  SKIP_WITHOUT_RECORDINGS();
  const Scenario drive = Scenario::Load(Recordings() / "data/kitti-drive", {.gps = false});
  const auto half = [&](int parity, double from_s) {
    Scenario scenario = drive;
    int count = 0;
    std::erase_if(scenario.measurements, [&](const Measurement& each) {
      const bool other = std::holds_alternative<Scan>(each) && count++ % 2 != parity;
      return other ||
             Seconds(timing::StampOf(each) - timing::StampOf(drive.measurements[0])) < from_s;
    });
    return scenario;
  };
  Scenario even = half(0, 0);
  even.config.map.build = true;
  const Outcome mapping = Play(even);
  // The drive's own truth is good to 0.2 m only, so the reference is the path that the map has.
  evaluation::Trajectory mapped;
  for (const ScanReport& scan : mapping.scans) {
    if (scan.keyframe_from_body)
      mapped.push_back(
          {scan.stamp, mapping.map->keyframes[scan.keyframe].pose * *scan.keyframe_from_body});
  }
  for (const double from_s : {0., 2., 4., 6., 8.}) {
    Scenario odd = half(1, from_s);
    odd.config.map.given = mapping.map;
    const Outcome outcome = Play(odd);
    double worst = 0;
    double squares = 0;
    double count = 0;
    for (const Estimate& each : outcome.estimates) {
      const auto after = std::ranges::lower_bound(mapped, each.stamp, {}, &StampedPose::stamp);
      if (each.health.map.state != MapState::kLocalized || after == mapped.end()) continue;
      const StampedPose& before = *std::prev(after);
      const Pose between = lie::Interpolate(
          before.pose, after->pose,
          Seconds(each.stamp - before.stamp) / Seconds(after->stamp - before.stamp));
      const double error = (each.world_from_body.position - between.position).norm();
      worst = std::max(worst, error);
      squares += Square(error);
      ++count;
    }
    std::cout << "from " << from_s << " s: found after "
              << outcome.summary.map.localized_after_s.value_or(-1) << " s, RMS "
              << std::sqrt(squares / count) << " m, worst " << worst << " m\n";
    EXPECT_LT(outcome.summary.map.localized_after_s.value_or(1e9), 5) << from_s;
    EXPECT_LT(std::sqrt(squares / count), 0.06) << from_s;
    EXPECT_LT(worst, 0.15) << from_s;
  }
}

TEST(Localizing, AnUnfinishedMapIsMadeOnAndALateGpsPutsItOnTheEarth) {
  constexpr double kSplitS = 12;
  Scenario first = Scenario::Load(Simulated({.world = WorldKind::kOutdoor, .seconds = 35}));
  first.config.map.build = true;
  Scenario second = first;
  const auto is_early = [](const Measurement& each) {
    return Seconds(timing::StampOf(each)) < kSplitS;
  };
  std::erase_if(first.measurements, std::not_fn(is_early));
  first.Remove<GpsFix>(0, kSplitS);
  std::erase_if(second.measurements, is_early);
  const Outcome begun = Play(first);
  second.config.map.given = begun.map;
  second.config.map.unfinished = true;

  // Once the robot is placed at once, before GPS has the heading. Once it has no scans until after.
  for (const bool exact : {true, false}) {
    if (!exact) second.Remove<Scan>(0, kSplitS + 6);
    const auto pipeline = Must(Pipeline::Create(second.config, {}));
    Must(pipeline->SetPose(
        {.pose = begun.estimates.back().world_from_body, .of_imu = true, .exact_in_map = exact}));
    const auto run_jobs = [&] {
      while (const std::optional<ScanJob> job = pipeline->TakeJob())
        pipeline->Add(job->Run([] { return Stamp(); }));
    };
    for (const Measurement& measurement : second.measurements) {
      pipeline->Add(measurement);
      run_jobs();
    }
    pipeline->Finish();
    run_jobs();
    const Estimate& last = pipeline->output().estimates.back();
    EXPECT_EQ(last.health.map.state, MapState::kMapping) << exact;
    EXPECT_TRUE(last.earth_aligned) << exact;
    EXPECT_LT((last.world_from_body.position - second.TruePose(last.stamp).position).norm(), 0.1);
    const SharedMap map = pipeline->map();
    ASSERT_TRUE(map != nullptr && map->Extends(*begun.map) && map->origin) << exact;
    EXPECT_GT(map->keyframes.size(), begun.map->keyframes.size());
    for (const map::Keyframe& keyframe : map->keyframes) {
      double nearest_m = HUGE_VAL;
      for (const StampedPose& each : second.truth)
        nearest_m = std::min(nearest_m, (each.pose.position - keyframe.pose.position).norm());
      EXPECT_LT(nearest_m, 0.3) << exact;
    }
  }
}

}  // namespace
}  // namespace surefoot::testing
