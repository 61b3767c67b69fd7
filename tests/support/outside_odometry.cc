#include "tests/support/outside_odometry.h"

#include "core/lie/so3.h"
#include "tests/support/textbook.h"

namespace surefoot::testing {

void OutsideOdometry::AddTo(Scenario& scenario) const {
  Dice dice(seed);
  scenario.config.odometry.body_from_sensor = body_from_sensor;
  Pose pose = {lie::YawRotation(2), {10, -5, 1}};
  pose = pose * scenario.truth.front().pose * body_from_sensor;
  Stamp last = scenario.truth.front().stamp;
  const Stamp period = FromSeconds(1 / rate_hz);
  for (Stamp stamp = last + period; stamp < scenario.truth.back().stamp;
       last = stamp, stamp += period) {
    Pose step = (scenario.TruePose(last) * body_from_sensor).Inverse() * scenario.TruePose(stamp) *
                body_from_sensor;
    lie(Seconds(stamp), step);
    pose = pose * step;
    pose.rotation = lie::YawRotation(yaw_drift_deg_s * kRadiansPerDegree / rate_hz) * pose.rotation;
    pose.position += dice.Vector(walk_m);
    scenario.measurements.emplace_back(
        OdometryPose{stamp, {pose.rotation, pose.position + dice.Vector(jitter_m)}});
  }
  std::ranges::stable_sort(scenario.measurements, {}, [&](const Measurement& each) {
    return timing::StampOf(each) +
           FromSeconds(std::holds_alternative<OdometryPose>(each) ? late_s : 0);
  });
}

}  // namespace surefoot::testing
