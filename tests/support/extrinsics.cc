#include "tests/support/extrinsics.h"

#include "core/lie/so3.h"
#include "core/timing/timed.h"
#include "tests/support/faults.h"
#include "tests/support/textbook.h"

namespace surefoot::testing {

calibrate::Result CalibrationOf(const Scenario& scenario, bool use_truth) {
  calibrate::Walk walk;
  for (const Measurement& each : scenario.measurements) walk.Add(each, scenario.config);
  if (use_truth) walk.truth = scenario.truth;
  return Must(calibrate::Calibrate(walk, scenario.config, [](double) { return true; }));
}

LidarConfig ChangeExtrinsics(Scenario& scenario, const Pose& old_from_new, double ahead_s) {
  const Pose new_from_old = old_from_new.Inverse();
  scenario.Edit<Scan>(-kForever, kForever, [&](Scan& scan) {
    scan.stamp += FromSeconds(ahead_s);
    for (ScanPoint& point : scan.points) {
      const Eigen::Vector3f moved =
          (new_from_old * Vector3(point.x, point.y, point.z)).cast<float>();
      point = {moved.x(), moved.y(), moved.z(), point.time};
    }
  });
  ReadFromFiles(scenario);
  LidarConfig truth = scenario.config.lidar;
  truth.body_from_lidar = truth.body_from_lidar * old_from_new;
  truth.time_offset -= ahead_s;
  return truth;
}

ExtrinsicsError ErrorOf(const calibrate::Result& result, const LidarConfig& given,
                        const LidarConfig& truth) {
  const LidarConfig& found = result.config.lidar;
  const Vector3& position = found.body_from_lidar.position;
  ExtrinsicsError error = {
      lie::LogSo3(found.body_from_lidar.rotation * truth.body_from_lidar.rotation.transpose()),
      position - truth.body_from_lidar.position, found.time_offset - truth.time_offset};
  const auto stds = [&](const char* key) { return Vector3(result.found.at(key).std.data()); };
  error.stds << error.turn.cwiseQuotient(stds("lidar.rotation")),
      (position.array() == given.body_from_lidar.position.array())
          .select(0, error.shift.cwiseQuotient(stds("lidar.position"))),
      error.clock_s / result.found.at("lidar.time_offset").std[0];
  return error;
}

ExtrinsicsError CalibrateAnyExtrinsics(uint64_t seed, sim::Scanner scanner) {
  const fs::path log = Simulated({.seed = seed,
                                  .plate_friction = 0.6,
                                  .varied = {.robot = true, .ground = true, .imu = true},
                                  .scanner = scanner});
  Scenario scenario = Scenario::Load(log);
  fs::remove_all(log);
  Dice dice(seed);
  const Pose anyhow = {lie::ExpSo3(dice.Vector(2)), dice.Vector(0.05)};
  const LidarConfig truth =
      ChangeExtrinsics(scenario, anyhow, dice.Normal(seed % 2 == 0 ? 0.1 : 1e3));
  scenario.config.lidar = {};
  return ErrorOf(CalibrationOf(scenario), {}, truth);
}

}  // namespace surefoot::testing
