#include "tests/support/absolute_poses.h"

#include <iostream>

#include "core/lie/so3.h"
#include "tests/support/textbook.h"

namespace surefoot::testing {

void AbsolutePoses::AddTo(Scenario& scenario) const {
  Dice dice(scenario.measurements.size());
  scenario.config.pose.body_from_marker = body_from_marker;
  const Stamp end = std::min(FromSeconds(to_s), scenario.truth.back().stamp);
  for (Stamp stamp = FromSeconds(from_s); stamp < end; stamp += FromSeconds(1 / rate_hz)) {
    const Pose marker = scenario.TruePose(stamp) * body_from_marker;
    AbsolutePose pose = {stamp, marker.position + dice.Vector(position_std), std::nullopt,
                         position_std, rotation_std};
    if (with_rotation) pose.rotation = lie::ExpSo3(dice.Vector(rotation_std)) * marker.rotation;
    scenario.measurements.emplace_back(pose);
  }
  std::ranges::stable_sort(scenario.measurements, {}, [&](const Measurement& each) {
    return timing::StampOf(each) +
           FromSeconds(std::holds_alternative<AbsolutePose>(each) ? late_s : 0);
  });
}

void MoveTruth(Scenario& scenario) {
  const Pose site_from_truth = {lie::YawRotation(2.5), {40, -17, 3}};
  for (StampedPose& each : scenario.truth) each.pose = site_from_truth * each.pose;
}

WorldError WorldErrorOf(const Outcome& outcome, const Scenario& scenario, double from_s,
                        double to_s) {
  WorldError error;
  double count = 0;
  for (const Estimate& each : outcome.estimates) {
    if (Seconds(each.stamp) < from_s || Seconds(each.stamp) >= to_s) continue;
    const Vector3 miss = each.world_from_body.position - scenario.TruePose(each.stamp).position;
    const bool within =
        (miss.array().square() < 9 * each.pose_covariance.diagonal().head<3>().array()).all();
    error.rms_m += miss.squaredNorm();
    error.most_m = std::max(error.most_m, miss.norm());
    error.honest += within || !each.valid.world ? 1 : 0;
    ++count;
  }
  error.rms_m = std::sqrt(error.rms_m / count);
  error.honest /= count;
  std::cout << "off by " << error.rms_m << " m, at most " << error.most_m << "; honest "
            << error.honest << '\n';
  return error;
}

}  // namespace surefoot::testing
