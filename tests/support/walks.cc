#include "tests/support/walks.h"

#include "core/lie/so3.h"

namespace surefoot::testing {
namespace {

// The first second holds the first guess of the vertical, which does not define the heading well.
constexpr double kSettledS = 1;

}  // namespace

sim::SimulationOptions VariedWalk(uint64_t seed) {
  constexpr std::array kWorlds = {sim::WorldKind::kOutdoor, sim::WorldKind::kIndoor,
                                  sim::WorldKind::kRing, sim::WorldKind::kCorridor};
  return {.world = kWorlds[seed % 4],
          .seed = seed,
          .seconds = seed % 4 == 0 ? 150. : 60.,
          .plate_friction = 0.35,
          .lidar = false,
          .gps = false,
          .varied = sim::Varied::All()};
}

WalkFigures FiguresOf(const Outcome& outcome, const Scenario& scenario, double truth_std_m) {
  const evaluation::Scores scores = ScoreOf(outcome, scenario);
  evaluation::Trajectory odom;
  for (const Estimate& each : outcome.estimates) odom.push_back({each.stamp, each.odom_from_body});
  const evaluation::Scores odom_scores = Must(evaluation::Score(odom, scenario.truth));
  WalkFigures figures = {.ate_m = scores.ate_m.rmse,
                         .rpe_m = scores.rpe_m.value_or(evaluation::Statistics()).rmse,
                         .odom_rpe_m = odom_scores.rpe_m.value_or(evaluation::Statistics()).rmse,
                         .height_drift = scores.height_drift_m / scores.path_length_m};
  std::optional<Pose> world_from_truth;
  double count = 0;
  for (const auto& [stamp, truth] : scenario.truth) {
    if (Seconds(stamp - outcome.estimates.front().stamp) < kSettledS ||
        stamp > outcome.estimates.back().stamp)
      continue;
    const Estimate& estimate = outcome.At(Seconds(stamp));
    const Pose& pose = estimate.world_from_body;
    if (!world_from_truth) {
      const Matrix3 turn = lie::YawRotation(lie::YawOf(pose.rotation * truth.rotation.transpose()));
      world_from_truth = Pose{turn, pose.position - turn * truth.position};
    }
    const Pose aligned = *world_from_truth * truth;
    figures.heading_deg += Square(lie::YawOf(aligned.rotation * pose.rotation.transpose()));
    const auto variance =
        estimate.pose_covariance.diagonal().head<3>().array() + Square(truth_std_m);
    figures.honest +=
        ((aligned.position - pose.position).array().square() < 9 * variance).all() ? 1 : 0;
    ++count;
  }
  figures.heading_deg = std::sqrt(figures.heading_deg / count) / kRadiansPerDegree;
  figures.honest /= count;
  return figures;
}

double GyroHeadingDeg(const Scenario& scenario, double rest_s) {
  Vector3 bias = Vector3::Zero();
  double resting = 0;
  std::optional<StampedPose> last;
  double sum = 0;
  double count = 0;
  for (const Measurement& measurement : scenario.measurements) {
    const auto* sample = std::get_if<ImuSample>(&measurement);
    if (sample == nullptr) continue;
    const Pose& truth = scenario.TruePose(sample->stamp);
    if (!last || Seconds(sample->stamp) < rest_s) {
      bias += (sample->angular_velocity - bias) / ++resting;
      last = {sample->stamp, truth};
      continue;
    }
    const double dt = Seconds(sample->stamp - std::exchange(last->stamp, sample->stamp));
    last->pose.rotation *= lie::ExpSo3(dt * (sample->angular_velocity - bias));
    sum += Square(lie::YawOf(truth.rotation * last->pose.rotation.transpose()));
    ++count;
  }
  return std::sqrt(sum / count) / kRadiansPerDegree;
}

double ContactAgreement(const Outcome& a, const Outcome& b) {
  double agreed = 0;
  double count = 0;
  for (size_t k = 0; k < std::min(a.estimates.size(), b.estimates.size()); ++k) {
    for (int i = 0; i < a.estimates[k].foot_count; ++i, ++count)
      agreed += a.estimates[k].feet[i].contact == b.estimates[k].feet[i].contact ? 1 : 0;
  }
  return agreed / count;
}

Learned DriftAfterAMinute(uint64_t seed, const logs::SensorSet& aiding) {
  sim::SimulationOptions options = VariedWalk(seed);
  options.world = sim::WorldKind::kOutdoor;
  options.seconds = 120;
  options.scanner = sim::Scanner::kMid360;
  options.lidar = aiding.lidar;
  options.gps = aiding.gps;
  const fs::path log = Simulated(options);
  Scenario scenario = Scenario::Load(log);
  fs::remove_all(log);
  const auto drift_if_lost_at = [&](double seconds) {
    scenario.Remove<Scan>(seconds, 120);
    scenario.Remove<GpsFix>(seconds, 120);
    return MotionError(Play(scenario), scenario, 61, 119.9).norm();
  };
  return {.with_m = drift_if_lost_at(60), .without_m = drift_if_lost_at(-1)};
}

}  // namespace surefoot::testing
