#include "tests/support/honesty.h"

#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "core/lie/so3.h"

namespace surefoot::testing {
namespace {

// What interpolating the truth may be out by.
constexpr double kSamplingStdM = 0.001;
constexpr double kSamplingHeadingStd = 0.001;

constexpr double kRunningSpeed = 3;

// Between the truth's own stamps, which may be far apart beside a robot's speed.
Pose PoseAt(const Scenario& scenario, Stamp stamp) {
  const evaluation::Trajectory& truth = scenario.truth;
  const auto after = std::ranges::lower_bound(truth, stamp, {}, &StampedPose::stamp);
  const size_t i = std::clamp<size_t>(after - truth.begin(), 1, truth.size() - 1);
  const double along =
      Seconds(stamp - truth[i - 1].stamp) / Seconds(truth[i].stamp - truth[i - 1].stamp);
  return lie::Interpolate(truth[i - 1].pose, truth[i].pose, std::clamp(along, 0., 1.));
}

// Velocities are compared only at the truth's own stamps, since an impact falls between them.
std::optional<Vector3> VelocityAt(const Scenario& scenario, Stamp stamp) {
  const auto found =
      std::ranges::lower_bound(scenario.truth, stamp - FromSeconds(2e-4), {}, &StampedPose::stamp);
  if (scenario.true_velocity.empty() || found == scenario.truth.end() ||
      found->stamp > stamp + FromSeconds(2e-4))
    return std::nullopt;
  return scenario.true_velocity[found - scenario.truth.begin()];
}

bool IsWithin(const Vector3& error, const Vector3& variance) {
  return (error.array().square() <= 9 * variance.array()).all();
}

double OdomLeap(std::span<const Estimate> estimates) {
  double leap_m = 0;
  for (size_t i = 1; i < estimates.size(); ++i) {
    const Estimate& before = estimates[i - 1];
    const Estimate& now = estimates[i];
    const double moved = (now.odom_from_body.position - before.odom_from_body.position).norm();
    const double seconds = std::clamp(Seconds(now.stamp - before.stamp), 0., 0.6);
    leap_m = std::max(leap_m, moved - kRunningSpeed * seconds);
  }
  return leap_m;
}

// The kinds of event for which the manual's last column names something that is not valid.
std::set<std::string> KindsThatSpoil() {
  std::set<std::string> kinds;
  const std::string manual = ReadFile(fs::path(SUREFOOT_SOURCE_DIR) / "docs/troubleshooting.md");
  for (const absl::string_view row : absl::StrSplit(manual, '\n')) {
    if (!absl::StartsWith(row, "| `") || absl::EndsWith(row, "| |")) continue;
    const std::vector<std::string> parts = absl::StrSplit(row, absl::ByAnyChar(".`"));
    kinds.insert(parts.at(2));
  }
  return kinds;
}

bool HasReason(const Estimate& estimate) {
  static const std::set<std::string> kinds = KindsThatSpoil();
  return std::ranges::any_of(estimate.events, [&](const Event& event) {
    return !event.end && kinds.contains(event.code.substr(event.code.rfind('.') + 1));
  });
}

}  // namespace

Honesty HonestyOf(const Outcome& outcome, const Scenario& scenario, double truth_std_m) {
  const auto has_imu = [](const Estimate& each) {
    return each.health.sensors[Sensor::kImu].state != SensorState::kAbsent;
  };
  const std::span<const Estimate> estimates(std::ranges::find_if(outcome.estimates, has_imu),
                                            outcome.estimates.end());
  const Stamp settled = estimates.front().stamp + std::chrono::seconds(1);
  // Until GPS has aligned it, the world begins at the robot. Its heading is that of the first
  // estimates that know the vertical.
  Pose first_from_truth;
  if (truth_std_m == 0) {
    const Estimate& level = *std::ranges::find_if(
        estimates, [&](const Estimate& each) { return each.valid.tilt || each.stamp >= settled; });
    first_from_truth.rotation = lie::YawRotation(lie::YawOf(
        level.world_from_body.rotation * PoseAt(scenario, level.stamp).rotation.transpose()));
    first_from_truth.position =
        estimates.front().world_from_body.position -
        first_from_truth.rotation * scenario.TruePose(estimates.front().stamp).position;
  }
  Honesty honesty = {.odom_leap_m = OdomLeap(estimates)};
  double count = 0;
  double placed = 0;
  double velocities = 0;
  for (const Estimate& estimate : estimates) {
    honesty.has_reasons &= estimate.trusted || HasReason(estimate);
    if (estimate.stamp < std::max(settled, scenario.truth.front().stamp) ||
        estimate.stamp > scenario.truth.back().stamp)
      continue;
    ++count;
    honesty.available += estimate.trusted ? 1 : 0;
    const Pose world_from_truth = estimate.frame == 0 ? first_from_truth : Pose();
    const Pose truth = world_from_truth * PoseAt(scenario, estimate.stamp);
    const Vector3 error = truth.position - estimate.world_from_body.position;
    const Vector3 variance = estimate.pose_covariance.diagonal().head<3>().array() +
                             Square(truth_std_m) + Square(kSamplingStdM);
    honesty.position += !estimate.valid.world || IsWithin(error, variance) ? 1 : 0;
    const double turn = lie::YawOf(truth.rotation * estimate.world_from_body.rotation.transpose());
    honesty.heading +=
        !estimate.valid.world || truth_std_m > 0 ||
                Square(turn) <= 9 * (estimate.pose_covariance(5, 5) + Square(kSamplingHeadingStd))
            ? 1
            : 0;
    if (const std::optional<Vector3> velocity = VelocityAt(scenario, estimate.stamp)) {
      ++velocities;
      honesty.velocity +=
          !estimate.valid.velocity ||
                  IsWithin(world_from_truth.rotation * *velocity - estimate.velocity,
                           estimate.velocity_covariance.diagonal())
              ? 1
              : 0;
    }
    if (!estimate.valid.world) continue;
    ++placed;
    honesty.nees += (error.array().square() / variance.array()).mean();
    honesty.worst_m = std::max(honesty.worst_m, error.norm());
  }
  honesty.nees /= std::max(placed, 1.);
  honesty.velocity = velocities > 0 ? honesty.velocity / velocities : 1;
  for (double* share : {&honesty.position, &honesty.heading, &honesty.available}) *share /= count;
  return honesty;
}

void Anchor(Scenario& scenario) {
  const Outcome clean = Play(scenario);
  const Stamp start = std::max(scenario.truth.front().stamp, clean.estimates.front().stamp);
  const Pose& estimate = clean.At(Seconds(start)).world_from_body;
  const Pose truth = scenario.TruePose(start);
  const Matrix3 turn = ScoreOf(clean, scenario, evaluation::Alignment::kYaw)
                           .truth_from_estimate.rotation.transpose();
  const Pose world_from_truth = {turn, estimate.position - turn * truth.position};
  for (StampedPose& each : scenario.truth) each.pose = world_from_truth * each.pose;
}

bool TrustedFrom(const Outcome& outcome, double seconds) {
  return std::ranges::all_of(outcome.estimates, [&](const Estimate& each) {
    return Seconds(each.stamp) < seconds || each.trusted;
  });
}

}  // namespace surefoot::testing
