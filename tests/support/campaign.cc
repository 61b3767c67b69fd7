#include "tests/support/campaign.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/lie/so3.h"
#include "tests/support/sound_logs.h"

namespace surefoot::testing {
namespace {

// Of ten seeds, four go to the simulated logs, three to the real ones and three to learned gaits.
constexpr size_t kSimulatedAndReal = 7;
constexpr size_t kSeedsOfARound = 10;
constexpr double kMotionCaptureStdM = 0.01;

constexpr double kLeastHonest = 0.95;
constexpr double kLargestLeapM = 0.05;
constexpr double kRecoveryS = 5;

template <typename Sample>
bool Has(const Scenario& scenario) {
  return std::ranges::any_of(scenario.measurements, [](const Measurement& m) {
    return std::holds_alternative<Sample>(m);
  });
}

// Each does a fault to the scenario and describes it, or returns "" if it does not apply.
class Saboteur {
 public:
  Saboteur(Scenario& scenario, std::mt19937_64& random)
      : scenario_(scenario),
        random_(random),
        begin_(Seconds(timing::StampOf(scenario.measurements.front()))),
        end_(Seconds(timing::StampOf(scenario.measurements.back()))) {}

  // Those that change what is measured come before those that change its stamps.
  static constexpr int kKinds = 15;
  std::string Do(int kind) {
    constexpr std::array<std::string (Saboteur::*)(), kKinds> kFaults = {
        &Saboteur::Lift,       &Saboteur::Walkway,   &Saboteur::Fall,     &Saboteur::NoFeet,
        &Saboteur::DeadForces, &Saboteur::PlainGps,  &Saboteur::LyingGps, &Saboteur::NoAltitude,
        &Saboteur::MadeUpImu,  &Saboteur::DeadImu,   &Saboteur::Gap,      &Saboteur::Bursts,
        &Saboteur::LidarClock, &Saboteur::LegsClock, &Saboteur::ClockStep};
    return (this->*kFaults[kind])();
  }

  double mended_at() const { return mended_at_; }

 private:
  double Between(double low, double high) {
    return std::uniform_real_distribution(low, high)(random_);
  }
  double Scale(double low, double high) { return low * std::pow(high / low, Between(0, 1)); }
  bool Coin() { return random_() % 2 == 0; }
  double Sign() { return Coin() ? 1 : -1; }
  Span When(double length) {
    const double from = Between(begin_ + 3, std::max(begin_ + 4, end_ - length - 2));
    return {from, from + length};
  }
  // A fault that lasts for the whole log, such as an offset, must be found and taken out by its
  // end.
  std::string Text(const char* name, Span span, double size = 0) {
    mended_at_ = std::max(mended_at_, span.from <= begin_ ? end_ - kRecoveryS - 0.5 : span.to);
    return absl::StrFormat("%s(%.2f to %.2f s%s) ", name, span.from, std::min(span.to, 9999.),
                           size == 0 ? "" : absl::StrFormat(", %.3g", size));
  }
  bool legged() const { return Has<JointSample>(scenario_); }

  std::string Lift() {
    if (!legged() || Has<GpsFix>(scenario_)) return "";
    const Span span = When(Between(6, 12));
    const double speed = Sign() * Between(0.6, 1.6);
    MoveGround(scenario_, span, {0, 0, speed}, Between(1, 2), Ride::kLift);
    return Text("lift", span, speed);
  }
  std::string Walkway() {
    if (!Has<Scan>(scenario_)) return "";
    const Span span = When(Between(4, 8));
    const double speed = Between(0.3, 0.7);
    MoveGround(scenario_, span, lie::YawRotation(Between(0, 6.3)) * Vector3(speed, 0, 0),
               Between(0.3, 1.5), Ride::kWalkway);
    return Text("walkway", span, speed);
  }
  std::string Fall() {
    if (!legged()) return "";
    const Span span = When(Between(0.6, 1.2));
    const double range = Coin() ? 4.36 : 8.73;
    RollOver(scenario_, span, range);
    return Text("fall", span, range);
  }
  std::string NoFeet() {
    if (!legged()) return "";
    const Span span = When(Between(0.5, 6));
    CutGap(scenario_, span, kOnlyLegs);
    return Text("no legs", span);
  }
  std::string DeadForces() {
    if (!Has<ForceSample>(scenario_)) return "";
    const Span span = When(Between(3, 15));
    const double reading = Coin() ? 0 : 24;
    scenario_.Edit<ForceSample>(span.from, span.to,
                                [&](ForceSample& sample) { sample.force.fill(reading); });
    return Text("dead forces", span, reading);
  }
  std::string PlainGps() {
    if (!Has<GpsFix>(scenario_)) return "";
    const double std_m = Scale(0.3, 3);
    WanderGps(scenario_, std_m, Scale(15, 120), random_);
    return Text("plain GPS", {begin_, end_}, std_m);
  }
  std::string LyingGps() {
    if (!Has<GpsFix>(scenario_)) return "";
    const Span span = When(Between(2, 20));
    const double jump = Coin() ? 0 : Scale(1, 30);
    jump == 0 ? FreezeGps(scenario_, span) : JumpGps(scenario_, span, jump);
    return Text(jump == 0 ? "frozen GPS" : "GPS jump", span, jump);
  }
  std::string NoAltitude() {
    if (!Has<GpsFix>(scenario_)) return "";
    const Span span = When(Between(3, 20));
    scenario_.Edit<GpsFix>(span.from, span.to,
                           [](GpsFix& fix) { fix.position.altitude_m = std::nan(""); });
    return Text("no altitude", span);
  }
  std::string MadeUpImu() {
    const Filling filling = Coin() ? Filling::kLine : Filling::kRepeat;
    const double length = Scale(0.03, 0.6);
    const Span span = When(Between(1, 10));
    for (int i = 0; span.from + 2 * i < span.to; ++i)
      MakeUpImu(scenario_, {span.from + 2 * i, span.from + 2 * i + length}, filling);
    return Text(filling == Filling::kLine ? "IMU lines" : "IMU repeats",
                {span.from, span.to + length}, length);
  }
  std::string DeadImu() {
    const Span span = {When(5).from};
    MakeUpImu(scenario_, span, Filling::kRepeat);
    return Text("IMU frozen", span);
  }
  std::string Gap() {
    const Span span = When(Scale(0.05, 3));
    const bool all = Coin();
    CutGap(scenario_, span, all ? logs::SensorSet() : kOnlyImu);
    return Text(all ? "hole" : "IMU hole", span);
  }
  std::string Bursts() {
    const Span span = Coin() ? Span{begin_ - 1, end_ + 1} : When(8);
    const double every = Scale(0.01, 0.15);
    const bool both = Coin();
    StampInBursts(scenario_, every, both ? kImuAndLegs : kOnlyImu, span);
    return Text(both ? "bursts" : "IMU bursts", span, every);
  }
  std::string Offset(const char* name, const logs::SensorSet& sensors, double seconds) {
    StepClocks(scenario_, -kForever, seconds, sensors);
    std::ranges::stable_sort(scenario_.measurements, {}, timing::StampOf);
    return Text(name, {begin_, end_}, seconds);
  }
  std::string LidarClock() {
    if (!Has<Scan>(scenario_)) return "";
    // It never ends, and on a straight path with a steady gait it cannot be found.
    mended_at_ = kForever;
    return Offset("LiDAR clock", kOnlyLidar, Sign() * Scale(0.03, 10));
  }
  std::string LegsClock() {
    return legged() ? Offset("legs' clock", kOnlyLegs, Sign() * Scale(0.01, 0.15)) : "";
  }
  std::string ClockStep() {
    const double at = When(0).from;
    const bool all = Coin();
    const double seconds = (all ? Sign() : -1) * Scale(0.7, 100);
    StepClocks(scenario_, at, seconds, all ? logs::SensorSet() : kOnlyImu);
    const bool files = Coin();
    if (files) ReadFromFiles(scenario_);
    return Text(all ? "clocks step" : "IMU clock steps", {at, at}, seconds) +
           (files ? "from files " : "");
  }

  Scenario& scenario_;
  std::mt19937_64& random_;
  double begin_;
  double end_;
  double mended_at_ = -kForever;
};

}  // namespace

Campaign::Campaign() {
  const fs::path indoors = Simulated({.seconds = 30});
  const fs::path outdoors =
      Simulated({.world = sim::WorldKind::kOutdoor, .seed = 2, .seconds = 40});
  logs_ = {{"legs", Scenario::Load(indoors, {.lidar = false}, {"contact.source=flags"})},
           {"legs and LiDAR", Scenario::Load(indoors)},
           {"legs and GPS", Scenario::Load(outdoors, {.lidar = false})},
           {"legs, LiDAR and GPS", Scenario::Load(outdoors)}};
  for (const char* name : {"data/go1-square", "data/icub-walk", "cases/icub-forward"}) {
    if (!fs::exists(Recordings() / name)) break;
    logs_.push_back(
        {fs::path(name).filename(), Scenario::Load(Recordings() / name), kMotionCaptureStdM});
    Anchor(logs_.back().scenario);
  }
  if (logs_.size() < kSimulatedAndReal) return;
  for (const SoundLog& log : RecordedSoundLogs()) {
    if (log.name.starts_with("gaits/") && !log.rough) logs_.push_back({log.name, log.load()});
  }
}

std::optional<Campaign::Run> Campaign::Draw(uint64_t seed) const {
  size_t index = seed % kSeedsOfARound;
  if (std::min(index, kSimulatedAndReal) >= logs_.size()) return std::nullopt;
  std::mt19937_64 random(seed);
  if (index >= kSimulatedAndReal)
    index = kSimulatedAndReal + random() % (logs_.size() - kSimulatedAndReal);
  Run run = {&logs_[index], "", logs_[index].scenario};
  if (random() % 4 == 0) {
    run.scenario.config.estimator.type = EstimatorType::kSmoother;
    run.faults = "smoother: ";
  }
  Saboteur saboteur(run.scenario, random);
  for (const size_t length = run.faults.size(); run.faults.size() == length;) {
    std::array<int, 3> kinds{};
    for (int& kind : kinds) kind = static_cast<int>(random() % Saboteur::kKinds);
    std::ranges::sort(kinds);
    for (size_t i = 0; i < kinds.size(); ++i) {
      if (i == 0 || kinds[i] != kinds[i - 1]) run.faults += saboteur.Do(kinds[i]);
    }
  }
  run.mended_at = saboteur.mended_at();
  return run;
}

Campaign::Result Campaign::Judge(const Run& run) {
  const Outcome outcome = Play(run.scenario);
  return {HonestyOf(outcome, run.scenario, run.log->truth_std_m),
          TrustedFrom(outcome, run.mended_at + kRecoveryS)};
}

std::string Campaign::Result::Misses() const {
  std::vector<std::string> misses;
  if (honesty.position < kLeastHonest) misses.emplace_back("honesty");
  if (honesty.odom_leap_m > kLargestLeapM) misses.emplace_back("leap");
  if (!recovered) misses.emplace_back("recovery");
  if (!honesty.has_reasons) misses.emplace_back("reasons");
  return absl::StrJoin(misses, ", ");
}

}  // namespace surefoot::testing
