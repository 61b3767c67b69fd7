// A sound sensor must not make the estimate worse, whatever the world and the other sensors are.
#include <gmock/gmock.h>

#include "absl/strings/str_format.h"
#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

// What one short walk may lose by chance.
constexpr double kChanceRatio = 1.15;
constexpr double kChanceM = 0.003;

struct DrawnWalk {
  sim::SimulationOptions options;
  size_t keeps_one_point_in = 1;
  std::string name;
};

// The lengths of the lists share no factor, so that the seeds run through their combinations.
DrawnWalk DrawWalk(uint64_t seed) {
  const auto draw = [&](const auto& list) { return list[seed % list.size()]; };
  using sim::Scanner;
  const auto [world, world_name, seconds] =
      draw(std::array{std::tuple(WorldKind::kOutdoor, "outdoors", 25.),
                      std::tuple(WorldKind::kCorridor, "the corridor", 25.),
                      std::tuple(WorldKind::kIndoor, "the room", 25.),
                      std::tuple(WorldKind::kRing, "the ring", 50.)});
  const auto [scanner, scanner_name, one_in] = draw(std::array{
      std::tuple(Scanner::kAvia, "an Avia", 1), std::tuple(Scanner::kSixteenBeams, "16 beams", 1),
      std::tuple(Scanner::kL1, "an L1", 1), std::tuple(Scanner::kMid360, "a Mid-360", 1),
      std::tuple(Scanner::kSixteenBeams, "a seventh of 16 beams", 7)});
  const double noise_m = draw(std::array{0.01, 0.02, 0.05});
  return {{.world = world,
           .seed = seed,
           .seconds = seconds,
           .scanner = scanner,
           .range_noise_m = noise_m},
          static_cast<size_t>(one_in),
          absl::StrFormat("seed %d: %s, %s with %.2f m of noise", seed, world_name, scanner_name,
                          noise_m)};
}

void KeepOnePointIn(size_t every, Scenario& scenario) {
  scenario.Edit<Scan>(0, 1e9, [&](Scan& scan) {
    for (size_t i = 0; i * every < scan.points.size(); ++i) scan.points[i] = scan.points[i * every];
    scan.points.resize(scan.points.size() / every);
  });
}

// The sensors beside the IMU, as the bits of a set.
constexpr std::array kAids = {Sensor::kLegs, Sensor::kLidar, Sensor::kGps};

std::string NameOfSet(size_t set) {
  std::string name = "imu";
  for (size_t aid = 0; aid < kAids.size(); ++aid) {
    if ((set >> aid & 1) != 0) absl::StrAppend(&name, ", ", base::kSensorNames[kAids[aid]]);
  }
  return name;
}

struct Errors {
  double world_m = 0;
  double odom_m = 0;
};

// Outdoors the legs do make the height worse, as docs/accuracy.md says. So there only the
// horizontal error is held to the property.
Errors AteOn(const DrawnWalk& walk, const fs::path& log, size_t set) {
  logs::SensorSet sensors;
  for (size_t aid = 0; aid < kAids.size(); ++aid) sensors[kAids[aid]] = (set >> aid & 1) != 0;
  Scenario scenario = Scenario::Load(log, sensors);
  KeepOnePointIn(walk.keeps_one_point_in, scenario);
  Outcome outcome = Play(scenario);
  const Vector3 kept(1, 1, walk.options.world == WorldKind::kOutdoor ? 0 : 1);
  evaluation::Trajectory odom;
  for (Estimate& each : outcome.estimates) {
    each.world_from_body.position.array() *= kept.array();
    odom.push_back({each.stamp, {.position = each.odom_from_body.position.cwiseProduct(kept)}});
  }
  for (StampedPose& each : scenario.truth) each.pose.position.array() *= kept.array();
  return {ScoreOf(outcome, scenario).ate_m.rmse,
          Must(evaluation::Score(odom, scenario.truth)).ate_m.rmse};
}

TEST(SoundSensors, AddingOneToAnySetDoesNoHarm) {
  for (uint64_t seed = 1; seed <= SeedsToRun(3, 20); ++seed) {
    const DrawnWalk walk = DrawWalk(seed);
    const fs::path log = Scratch("log");
    if (const absl::Status walked = sim::Simulate(walk.options, log); !walked.ok()) {
      // The simulated robot cannot walk with every draw.
      ASSERT_TRUE(Sweeping() && absl::IsInternal(walked)) << walked;
      std::cout << walk.name << " is left out: " << walked.message() << '\n';
      continue;
    }
    const size_t aids = walk.options.world == WorldKind::kOutdoor ? 3 : 2;
    std::vector<Errors> ate(size_t{1} << aids);
    for (size_t set = 1; set < ate.size(); ++set) {
      ate[set] = AteOn(walk, log, set);
      for (size_t aid = 0; aid < aids; ++aid) {
        const size_t without = set & ~(size_t{1} << aid);
        if (without == set || without == 0) continue;
        // GPS gives `world` a place on the Earth, whose errors a run without it has fitted away.
        const auto frame = kAids[aid] == Sensor::kGps ? &Errors::odom_m : &Errors::world_m;
        EXPECT_LT(ate[set].*frame, kChanceRatio * ate[without].*frame + kChanceM)
            << walk.name << ": with " << NameOfSet(set) << ", against " << ate[without].*frame
            << " with " << NameOfSet(without);
      }
    }
    fs::remove_all(log);
  }
}

}  // namespace
}  // namespace surefoot::testing
