// Prints the simulated figures of docs/accuracy.md: the least and the most over the seeds.
#include <iostream>
#include <map>

#include "absl/strings/str_format.h"
#include "client/cli/common.h"
#include "client/replay/replay.h"
#include "tests/support/scenario.h"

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
double Ate(const fs::path& log, const SensorSet& sensors,
           const std::string& setting = "lidar.mode=aided",
           Alignment alignment = Alignment::kRigid) {
  const fs::path out = Scratch("out.tum");
  Must(Replay(Must(cli::Connection::Open({})).client,
              {.log = {log, "", {setting, "contact.source=torques"}, sensors}, .outputs = {out}}));
  const auto read = [](const fs::path& path) {
    return Must(ReadAll(*Must(OpenTrajectory(path, {}))));
  };
  return Must(Score(read(out), read(log / "ground_truth.tum"), {alignment})).ate_m.rmse;
}

void LidarAndGps(uint64_t seed, Figures& figures) {
  const std::string independent = "lidar.mode=independent";
  const fs::path indoor = Simulated({.seed = seed});
  figures.Add("indoor, aided: ATE (m)", Ate(indoor, {}));
  figures.Add("indoor, independent: ATE (m)", Ate(indoor, {}, independent));
  const fs::path corridor = Simulated({.world = WorldKind::kCorridor, .seed = seed, .seconds = 45});
  figures.Add("corridor, aided: ATE (m)", Ate(corridor, {}));
  figures.Add("corridor, independent: ATE over that of legs alone",
              Ate(corridor, {}, independent) / Ate(corridor, {.lidar = false}));
  const fs::path outdoor = Simulated({.world = WorldKind::kOutdoor, .seed = seed, .seconds = 305});
  figures.Add("outdoor, without GPS: ATE (m)", Ate(outdoor, {.gps = false}));
  figures.Add("outdoor, with GPS: ATE (m)", Ate(outdoor, {}));
  figures.Add("outdoor, with GPS: ATE with no fit (m)",
              Ate(outdoor, {}, "lidar.mode=aided", Alignment::kNone));
  for (const fs::path& log : {indoor, corridor, outdoor}) fs::remove_all(log);
}

void Legs(uint64_t seed, Figures& figures) {
  const fs::path log = SimulatedWalk(60, seed);
  Scenario slippery = Scenario::Load(log);
  Scenario firm = Scenario::Load(SimulatedWalk(60, seed, 0.9));
  const Outcome filter = Play(slippery);
  const Scores scores = ScoreOf(filter, slippery);
  figures.Add("legs: RPE (m)", scores.rpe_m->rmse);
  figures.Add("legs: height drift (% of the distance)",
              100 * std::abs(scores.height_drift_m) / scores.path_length_m);
  figures.Add(
      "legs: contact from torques that agrees (%)",
      100 * ContactAgreement(Play(Scenario::Load(log, {}, {"contact.source=torques"})), slippery));
  const Nees nees = NeesOf(filter, slippery, 3);
  figures.Add("legs: NEES of position", nees.position);
  figures.Add("legs: NEES of heading", nees.heading);

  const Outcome smoother =
      Play(Scenario::Load(log, {}, {"estimator={type: smoother, smoothed: lagged}"}));
  figures.Add("smoother: ATE over the filter's",
              ScoreOf(smoother, slippery).ate_m.rmse / scores.ate_m.rmse);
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
  const fs::path log = Simulated({.world = WorldKind::kOutdoor, .seed = seed, .seconds = 40});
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

void Report(void (*measure)(uint64_t, Figures&), uint64_t seeds) {
  Figures figures;
  for (uint64_t seed = 1; seed <= seeds; ++seed) measure(seed, figures);
  std::cout << "\nSeeds 1 to " << seeds << ":\n";
  figures.Print();
}

}  // namespace
}  // namespace surefoot::testing

int main() try {
  surefoot::testing::Report(surefoot::testing::Legs, 5);
  surefoot::testing::Report(surefoot::testing::Covariance, 20);
  surefoot::testing::Report(surefoot::testing::LidarAndGps, 5);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
