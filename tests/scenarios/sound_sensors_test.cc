// A sound sensor must not make the estimate worse, whatever the world and the other sensors are.
#include <gmock/gmock.h>

#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

// Two runs that are equally good differ by this much on one short walk.
constexpr double kChanceRatio = 1.25;
constexpr double kChanceM = 0.01;

// The sensors beside the IMU, as the bits of a set.
constexpr std::array kAidNames = {"the legs", "the LiDAR", "the GPS"};

sim::SimulationOptions DrawWalk(uint64_t seed) {
  constexpr std::array kWorlds = {WorldKind::kOutdoor, WorldKind::kCorridor, WorldKind::kIndoor,
                                  WorldKind::kRing};
  return {.world = kWorlds[seed % 4],
          .seed = seed,
          .seconds = 25,
          .plate_friction = 0.6,
          .scanner = static_cast<sim::Scanner>(seed % 5),
          .range_noise_m = std::array{0.02, 0.01, 0.05}[seed % 3]};
}

void KeepOnePointIn(size_t every, Scenario& scenario) {
  scenario.Edit<Scan>(0, 1e9, [&](Scan& scan) {
    for (size_t i = 0; i * every < scan.points.size(); ++i) scan.points[i] = scan.points[i * every];
    scan.points.resize(scan.points.size() / every);
  });
}

// Outdoors the walk is straight, so the tilt cannot be told from the accelerometer's bias, and the
// height is a matter of chance with any sensors. docs/accuracy.md gives that error.
double LevelAte(Outcome outcome, Scenario scenario) {
  for (Estimate& each : outcome.estimates) each.world_from_body.position.z() = 0;
  for (StampedPose& each : scenario.truth) each.pose.position.z() = 0;
  return ScoreOf(outcome, scenario).ate_m.rmse;
}

TEST(SoundSensors, AddingOneToAnySetDoesNoHarm) {
  for (uint64_t seed = 1; seed <= SeedsToRun(4, 20); ++seed) {
    const sim::SimulationOptions walk = DrawWalk(seed);
    const fs::path log = Scratch("log");
    // The simulated robot cannot walk with every draw.
    const absl::Status walked = sim::Simulate(walk, log);
    if (Sweeping() && absl::IsInternal(walked)) continue;
    Must(walked);
    const bool outdoors = walk.world == WorldKind::kOutdoor;
    const size_t aids = outdoors ? 3 : 2;
    std::vector<double> ate_m(size_t{1} << aids);
    for (size_t set = 1; set < ate_m.size(); ++set) {
      Scenario scenario = Scenario::Load(
          log, {.legs = (set & 1) != 0, .lidar = (set & 2) != 0, .gps = (set & 4) != 0});
      if (walk.scanner != sim::Scanner::kL1 && seed / 4 % 2 == 1) KeepOnePointIn(7, scenario);
      const Outcome outcome = Play(scenario);
      ate_m[set] = outdoors ? LevelAte(outcome, scenario) : ScoreOf(outcome, scenario).ate_m.rmse;
      for (size_t aid = 0; aid < aids; ++aid) {
        const size_t without = set & ~(size_t{1} << aid);
        if (without == set || without == 0) continue;
        EXPECT_LT(ate_m[set], kChanceRatio * ate_m[without] + kChanceM)
            << "seed " << seed << ": with " << kAidNames[aid] << " added to the set " << without
            << ", which has " << ate_m[without];
      }
    }
    fs::remove_all(log);
  }
}

}  // namespace
}  // namespace surefoot::testing
