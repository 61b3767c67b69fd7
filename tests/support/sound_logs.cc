#include "tests/support/sound_logs.h"

#include "absl/strings/str_join.h"
#include "files/file.h"
#include "tests/support/walks.h"

namespace surefoot::testing {
namespace {

// SCALER's IMU sits at an unknown place on its body, and KITTI's truth is good to 0.2 m.
constexpr double kScalerTruthStdM = 0.02;
constexpr double kKittiTruthStdM = 0.2;
// The truth of the RTK logs is the fixes that were left out.
constexpr double kRtkTruthStdM = 0.02;

SoundLog Recorded(const fs::path& path, double truth_std_m, bool rough) {
  return {fs::relative(path, Recordings()),
          [=] {
            Scenario scenario = Scenario::Load(path);
            if (truth_std_m > 0 && !scenario.truth.empty() && !fs::exists(path / "gps.csv"))
              Anchor(scenario);
            return scenario;
          },
          truth_std_m, rough};
}

std::vector<fs::path> LogsIn(const fs::path& folder) {
  std::vector<fs::path> logs;
  for (const fs::path& path : files::Entries(folder)) {
    if (fs::exists(path / "imu.csv")) logs.push_back(path);
  }
  std::ranges::sort(logs);
  return logs;
}

}  // namespace

std::vector<SoundLog> RecordedSoundLogs() {
  std::vector<SoundLog> logs;
  for (const fs::path& log : LogsIn(Recordings() / "gaits"))
    logs.push_back(
        Recorded(log, 0, log.filename() == "go2-slick" || log.filename() == "go2-push-fall"));
  for (const fs::path& log : LogsIn(Recordings() / "data")) {
    const std::string name = log.filename();
    logs.push_back(Recorded(log,
                            name.starts_with("kitti") ? kKittiTruthStdM
                            : name.starts_with("rtk") ? kRtkTruthStdM
                                                      : kRealTruthStdM,
                            false));
  }
  for (const fs::path& log : LogsIn(Recordings() / "real/scaler"))
    logs.push_back(Recorded(log, kScalerTruthStdM, true));
  return logs;
}

std::vector<SoundLog> SimulatedSoundLogs() {
  std::vector<SoundLog> logs;
  const auto add = [&](const std::string& name, const sim::SimulationOptions& options,
                       const logs::SensorSet& sensors = {},
                       const std::string& setting = "lidar.mode=aided") {
    logs.push_back({"simulated/" + name,
                    [=] { return Scenario::Load(Simulated(options), sensors, {setting}); }});
  };
  const sim::SimulationOptions indoors = {.seconds = 40};
  const sim::SimulationOptions outdoors = {.world = WorldKind::kOutdoor, .seconds = 40};
  add("indoors-legs", indoors, {.lidar = false});
  add("indoors-all", indoors);
  add("indoors-no-legs", indoors, {.legs = false});
  add("indoors-independent", indoors, {}, "lidar.mode=independent");
  add("outdoors-legs-gps", outdoors, {.lidar = false});
  add("outdoors-all", outdoors);
  add("corridor", {.world = WorldKind::kCorridor, .seconds = 20, .scanner = sim::Scanner::kMid360});
  add("ring-people-l1", {.world = WorldKind::kRing,
                         .seconds = 30,
                         .varied = sim::Varied::All(),
                         .scanner = sim::Scanner::kL1,
                         .people = 4});
  for (const uint64_t seed : {1, 2, 3}) add("varied-" + std::to_string(seed), VariedWalk(seed));
  return logs;
}

std::string Soundness::Misses(bool rough) const {
  std::vector<std::string> misses;
  if (!rough && honesty.available < 0.995) misses.emplace_back("trust");
  if (!rough && !faults.empty()) misses.emplace_back("faults");
  if (std::min({honesty.position, honesty.velocity, honesty.heading}) < (rough ? 0.9 : 0.97))
    misses.emplace_back("honesty");
  if (ate_m > 1.05 * ate_without_integrity_m) misses.emplace_back("harm");
  if (!honesty.has_reasons) misses.emplace_back("reasons");
  return absl::StrJoin(misses, ", ");
}

Soundness SoundnessOf(const SoundLog& log) {
  Scenario scenario = log.load();
  const Outcome outcome = Play(scenario);
  Soundness soundness;
  for (const Event& event : outcome.Events()) {
    // That scans lack per-point time is a fact of the sensor, and no fault.
    if (std::ranges::count(outcome.warnings, event.text) > 0 &&
        event.code != "lidar.no_point_time" &&
        std::ranges::count(soundness.faults, event.code) == 0)
      soundness.faults.push_back(event.code);
  }
  if (scenario.truth.empty()) {
    // Against its own path it is honest, and what is left to judge is the trust.
    for (const Estimate& each : outcome.estimates)
      scenario.truth.push_back({each.stamp, each.world_from_body});
    soundness.honesty = HonestyOf(outcome, scenario, log.truth_std_m);
    return soundness;
  }
  soundness.honesty = HonestyOf(outcome, scenario, log.truth_std_m);
  soundness.ate_m = ScoreOf(outcome, scenario).ate_m.rmse;
  scenario.integrity = false;
  soundness.ate_without_integrity_m = ScoreOf(Play(scenario), scenario).ate_m.rmse;
  return soundness;
}

}  // namespace surefoot::testing
