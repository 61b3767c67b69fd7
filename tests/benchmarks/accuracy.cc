// Prints the figures of docs/accuracy.md. Name some of its parts to get only those.
#include <iostream>
#include <map>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/common.h"
#include "client/replay/replay.h"
#include "core/base/calibrated.h"
#include "core/lie/so3.h"
#include "tests/support/extrinsics.h"
#include "tests/support/sound_logs.h"
#include "tests/support/textbook.h"
#include "tests/support/walks.h"

namespace surefoot::testing {
namespace {

class Figures {
 public:
  void Add(const std::string& name, double value) { values_[name].push_back(value); }

  void Print() {
    for (const auto& [name, values] : std::exchange(values_, {})) {
      double mean = 0;
      for (const double value : values) mean += value / static_cast<double>(values.size());
      std::cout << absl::StrFormat("%-58s %8.4f to %8.4f, mean %8.4f", name,
                                   std::ranges::min(values), std::ranges::max(values), mean)
                << std::endl;
    }
  }

 private:
  std::map<std::string, std::vector<double>> values_;
};

// As the command line scores it. Contact comes from torques, the hardest of the sources.
double Ate(const fs::path& log, const logs::SensorSet& sensors,
           const std::string& setting = "lidar.mode=aided",
           evaluation::Alignment alignment = evaluation::Alignment::kRigid) {
  const fs::path out = Scratch("out.tum");
  Must(replay::Replay(
      Must(program::Connection::Open({})).client,
      {.log = {log, "", {setting, "contact.source=torques"}, sensors}, .outputs = {out}}));
  const auto read = [](const fs::path& path) {
    return Must(logs::ReadAll(*Must(logs::OpenTrajectory(path, {}))));
  };
  return Must(evaluation::Score(read(out), read(log / "ground_truth.tum"), {alignment})).ate_m.rmse;
}

void LidarAndGps(uint64_t seed, Figures& figures) {
  const std::string independent = "lidar.mode=independent";
  const fs::path indoor = Simulated({.seed = seed});
  figures.Add("indoor, aided: ATE (m)", Ate(indoor, {}));
  figures.Add("indoor, independent: ATE (m)", Ate(indoor, {}, independent));
  const fs::path corridor =
      Simulated({.world = sim::WorldKind::kCorridor, .seed = seed, .seconds = 45});
  figures.Add("corridor, aided: ATE (m)", Ate(corridor, {}));
  figures.Add("corridor, independent: ATE over that of legs alone",
              Ate(corridor, {}, independent) / Ate(corridor, {.lidar = false}));
  const fs::path outdoor =
      Simulated({.world = sim::WorldKind::kOutdoor, .seed = seed, .seconds = 305});
  figures.Add("outdoor, without GPS: ATE (m)", Ate(outdoor, {.gps = false}));
  figures.Add("outdoor, with GPS: ATE (m)", Ate(outdoor, {}));
  figures.Add("outdoor, with GPS: ATE with no fit (m)",
              Ate(outdoor, {}, "lidar.mode=aided", evaluation::Alignment::kNone));
  for (const fs::path& log : {indoor, corridor, outdoor}) fs::remove_all(log);
}

void Legs(uint64_t seed, Figures& figures) {
  const fs::path log = SimulatedWalk(60, seed);
  Scenario slippery = Scenario::Load(log);
  Scenario firm = Scenario::Load(SimulatedWalk(60, seed, 0.9));
  const Outcome filter = Play(slippery);
  figures.Add(
      "legs: contact from torques that agrees (%)",
      100 * ContactAgreement(Play(Scenario::Load(log, {}, {"contact.source=torques"})), slippery));

  const Outcome smoother =
      Play(Scenario::Load(log, {}, {"estimator={type: smoother, smoothed: lagged}"}));
  figures.Add("smoother: lagged velocity error over the filter's",
              VelocityError(smoother.smoothed, slippery) /
                  VelocityError(AsStates(filter.estimates), slippery));

  const double on_firm = ScoreOf(Play(firm), firm).ate_m.rmse;
  slippery.config.legs.slip_rejection = firm.config.legs.slip_rejection = false;
  figures.Add("slip rejection: error on plates over that without",
              ErrorOnPlates(filter, slippery) / ErrorOnPlates(Play(slippery), slippery));
  figures.Add("slip rejection: ATE on firm ground over that without",
              on_firm / ScoreOf(Play(firm), firm).ate_m.rmse);
}

void Covariance(uint64_t seed, Figures& figures) {
  const fs::path log = Simulated({.world = sim::WorldKind::kOutdoor, .seed = seed, .seconds = 40});
  for (const bool lidar : {false, true}) {
    const Scenario scenario = Scenario::Load(log, {.lidar = lidar});
    const Nees nees = NeesOf(Play(scenario), scenario, 6);
    const std::string name = lidar ? "legs, LiDAR and GPS: NEES of " : "legs and GPS: NEES of ";
    figures.Add(name + "position", nees.position);
    figures.Add(name + "velocity", nees.velocity);
    figures.Add(name + "tilt", nees.tilt);
  }
  fs::remove_all(log);
}

// One row of the table that every change to the legs' odometry is judged on.
void Walk(const std::string& name, Scenario scenario, Figures& figures) {
  const bool real = scenario.true_velocity.empty();
  const Outcome filter = Play(scenario);
  const WalkFigures walk = FiguresOf(filter, scenario, real ? kRealTruthStdM : 0);
  scenario.config.estimator.type = EstimatorType::kSmoother;
  const double smoother = ScoreOf(Play(scenario), scenario).ate_m.rmse / walk.ate_m;
  scenario.config.estimator.type = EstimatorType::kFilter;
  scenario.config.contact.source = ContactSource::kKinematics;
  const Outcome bare = Play(scenario);
  std::vector<std::pair<const char*, double>> row = {
      {"ATE", walk.ate_m},
      {"RPE", walk.rpe_m},
      {"odom RPE", walk.odom_rpe_m},
      {"height %", 100 * std::abs(walk.height_drift)},
      {"heading deg", walk.heading_deg},
      {"honest %", 100 * walk.honest},
      {"smoother/filter", smoother},
      {"kinematic ATE", ScoreOf(bare, scenario).ate_m.rmse},
      {"agrees %", 100 * ContactAgreement(bare, filter)},
      {"warnings", filter.warnings.size()}};
  if (!real) {
    const Nees nees = NeesOf(filter, scenario, 3);
    row.insert(row.end(), {{"gyro deg", GyroHeadingDeg(scenario, 1.4)},
                           {"NEES position", nees.position},
                           {"NEES velocity", nees.velocity},
                           {"NEES tilt", nees.tilt},
                           {"NEES heading", nees.heading}});
  }
  std::cout << absl::StrFormat("%-20s", name);
  for (const auto& [column, value] : row) {
    std::cout << absl::StrFormat(" %s %.4f,", column, value);
    if (!real) figures.Add(column, value);
  }
  std::cout << std::endl;
}

void Walks(uint64_t seed, Figures& figures) {
  for (const char* log :
       {"data/go1-square", "data/icub-walk", "cases/icub-forward", "cases/icub-sway"}) {
    if (seed == 1 && fs::exists(Recordings() / log))
      Walk(log, Scenario::Load(Recordings() / log), figures);
  }
  const fs::path log = Simulated(VariedWalk(seed));
  Walk("seed " + std::to_string(seed), Scenario::Load(log), figures);
  fs::remove_all(log);
}

void Learning(uint64_t seed, Figures& figures) {
  for (const bool lidar : {false, true}) {
    const Learned learned = DriftAfterAMinute(seed, {.lidar = lidar, .gps = !lidar});
    figures.Add(
        lidar ? "drift after a minute with a LiDAR (m)" : "drift after a minute with GPS (m)",
        learned.with_m);
    if (lidar) figures.Add("drift with neither (m)", learned.without_m);
  }
}

void Scanners(uint64_t seed, Figures& figures) {
  for (const auto& [name, scanner] : {std::pair("16 beams", sim::Scanner::kSixteenBeams),
                                      {"Mid-360", sim::Scanner::kMid360},
                                      {"L1", sim::Scanner::kL1}}) {
    for (const bool indoors : {true, false}) {
      const fs::path log =
          Simulated({.world = indoors ? sim::WorldKind::kIndoor : sim::WorldKind::kOutdoor,
                     .seed = seed,
                     .gps = false,
                     .scanner = scanner});
      figures.Add(absl::StrFormat("IMU and %s, %s: ATE (m)", name, indoors ? "room" : "outdoors"),
                  Ate(log, {.legs = false}));
      fs::remove_all(log);
    }
  }
}

void Extrinsics(uint64_t seed, Figures& figures) {
  const ExtrinsicsError error = CalibrateAnyExtrinsics(seed, static_cast<sim::Scanner>(seed % 3));
  const std::string scanner = std::array{"16 beams", "Mid-360", "L1"}[seed % 3];
  figures.Add(scanner + ": rotation (degrees)", error.turn.norm() / kRadiansPerDegree);
  figures.Add(scanner + ": level position (cm)", 100 * error.shift.head<2>().norm());
  figures.Add(scanner + ": clock (ms)", 1e3 * std::abs(error.clock_s));
  figures.Add("all numbers within three deviations (%)",
              error.stds.cwiseAbs().maxCoeff() < 3 ? 100 : 0);
}

void OnlineCalibration(uint64_t seed, Figures& figures) {
  const fs::path log = Simulated({.seed = seed, .scanner = static_cast<sim::Scanner>(seed % 3)});
  Scenario right = Scenario::Load(log);
  fs::remove_all(log);
  const auto askew = [&](double degrees, double late_s) {
    Scenario scenario = right;
    ChangeExtrinsics(scenario,
                     {lie::ExpSo3(degrees * kRadiansPerDegree * Dice(seed).Vector().normalized())},
                     late_s);
    return ScoreOf(Play(scenario), scenario);
  };
  figures.Add("3 degrees and 30 ms off: RPE (m)",
              askew(3, 0.03).rpe_m.value_or(evaluation::Statistics()).rmse);
  figures.Add("8 degrees off: ATE (m)", askew(8, 0).ate_m.rmse);
  const double refined = ScoreOf(Play(right), right).ate_m.rmse;
  for (const base::CalibratedKey& each : base::kCalibratedKeys)
    right.config.calibration.fixed.emplace_back(each.key);
  figures.Add("right: ATE over that with all fixed",
              refined / ScoreOf(Play(right), right).ate_m.rmse);
}

// The table that every change to integrity is judged on.
void Sound(uint64_t /*seed*/, Figures& /*figures*/) {
  std::cout
      << "| Log | ATE (m) | Without integrity | Trusted | Honest: position, velocity, heading "
         "| NEES | Faults | Misses |\n|---|---|---|---|---|---|---|---|\n";
  for (const std::vector<SoundLog>& logs : {RecordedSoundLogs(), SimulatedSoundLogs()}) {
    for (const SoundLog& log : logs) {
      const Soundness sound = SoundnessOf(log);
      const Honesty& honesty = sound.honesty;
      std::cout << absl::StrFormat(
                       "| %s | %.3f | %.3f | %.1f%% | %.0f%%, %.0f%%, %.0f%% | %.2f | %s | %s |",
                       log.name, sound.ate_m.value_or(NAN), sound.ate_without_integrity_m,
                       100 * honesty.available, 100 * honesty.position, 100 * honesty.velocity,
                       100 * honesty.heading, honesty.nees, absl::StrJoin(sound.faults, ", "),
                       sound.Misses(log.rough))
                << std::endl;
    }
  }
}

// Legs and an IMU under each learned gait.
void Gaits(uint64_t /*seed*/, Figures& /*figures*/) {
  std::cout << "| Log | ATE (% of the way) | Height (%) | Body velocity (m/s) | Heading, RMS |\n"
               "|---|---|---|---|---|\n";
  for (const SoundLog& log : RecordedSoundLogs()) {
    if (!log.name.starts_with("gaits/") || log.rough) continue;
    const Scenario scenario = log.load();
    const Outcome outcome = Play(scenario);
    const WalkFigures walk = FiguresOf(outcome, scenario);
    // An impact falls between the truth's stamps, so velocities are compared only at those.
    std::vector<Estimate> at_truth;
    for (const StampedPose& each : scenario.truth) {
      if (each.stamp > outcome.estimates.front().stamp + std::chrono::seconds(1) &&
          each.stamp < outcome.estimates.back().stamp)
        at_truth.push_back(outcome.At(Seconds(each.stamp) - 1e-4));
    }
    std::cout << absl::StrFormat("| %s | %.2f | %+.1f | %.3f | %.1f° |\n", log.name,
                                 100 * walk.ate_m / ScoreOf(outcome, scenario).path_length_m,
                                 100 * walk.height_drift,
                                 VelocityError(AsStates(at_truth), scenario), walk.heading_deg);
  }
}

// Whether a sound sensor ever makes it worse: each world and scanner, with and without each sensor.
void Sensors(uint64_t seed, Figures& figures) {
  for (const auto& [name, world] : {std::pair("room", sim::WorldKind::kIndoor),
                                    {"corridor", sim::WorldKind::kCorridor},
                                    {"ring", sim::WorldKind::kRing},
                                    {"outdoors", sim::WorldKind::kOutdoor}}) {
    const fs::path log = Simulated({.world = world,
                                    .seed = seed,
                                    .seconds = 40,
                                    .scanner = static_cast<sim::Scanner>(seed % 3),
                                    .range_noise_m = seed % 2 == 0 ? 0.05 : 0.02});
    const auto ate = [&](const logs::SensorSet& sensors) {
      const Scenario scenario = Scenario::Load(log, sensors);
      return ScoreOf(Play(scenario), scenario).ate_m.rmse;
    };
    const auto add = [&, name = name](const char* sensor, double ratio) {
      figures.Add(absl::StrFormat("%s: ATE with %s over that without", name, sensor), ratio);
    };
    const double both = ate({.gps = false});
    add("the LiDAR", both / ate({.lidar = false, .gps = false}));
    add("the legs", both / ate({.legs = false, .gps = false}));
    if (world == sim::WorldKind::kOutdoor) add("GPS", ate({}) / both);
    fs::remove_all(log);
  }
}

struct Part {
  std::string_view name;
  void (*measure)(uint64_t, Figures&);
  uint64_t seeds;
};
constexpr std::array<Part, 11> kParts = {{{"sound", Sound, 1},
                                          {"gaits", Gaits, 1},
                                          {"sensors", Sensors, 6},
                                          {"walks", Walks, 24},
                                          {"learning", Learning, 6},
                                          {"legs", Legs, 5},
                                          {"covariance", Covariance, 20},
                                          {"scanners", Scanners, 3},
                                          {"lidar", LidarAndGps, 5},
                                          {"online", OnlineCalibration, 6},
                                          {"extrinsics", Extrinsics, 54}}};

void Report(const Part& part) {
  std::cout << "\n" << part.name << ", seeds 1 to " << part.seeds << ":" << std::endl;
  Figures figures;
  for (uint64_t seed = 1; seed <= part.seeds; ++seed) {
    try {
      part.measure(seed, figures);
    } catch (const std::runtime_error& error) {
      // The simulated robot cannot walk with every draw.
      if (std::string_view(error.what()).find("the robot fell") == std::string_view::npos) throw;
      std::cout << "seed " << seed << ": " << error.what() << '\n';
    }
  }
  figures.Print();
}

}  // namespace
}  // namespace surefoot::testing

int main(int argc, char** argv) try {
  const std::vector<std::string_view> wanted(argv + 1, argv + argc);
  for (const auto& part : surefoot::testing::kParts) {
    if (wanted.empty() || std::ranges::count(wanted, part.name) > 0)
      surefoot::testing::Report(part);
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
