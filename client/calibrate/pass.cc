#include "client/calibrate/pass.h"

#include "core/base/sections.h"
#include "core/base/status.h"
#include "core/lidar/odometry.h"
#include "core/lie/so3.h"
#include "core/pipeline/pipeline.h"
#include "core/timing/timed.h"

namespace surefoot::calibrate {
namespace {

// It has its motion from the estimator if the odometry had none to give.
PoseObservation ObservationOf(const ScanWork& work, const Registration& registration,
                              const Pass& pass) {
  const Pose& pose = registration.map_from_body;
  Vector6 by_time = Vector6::Zero();
  if (!pass.moments.empty()) {
    const Pass::Moment& now = pass.moments.back();
    const Pass::Moment& before = pass.At(now.stamp - std::chrono::milliseconds(60));
    const Pose motion = before.pose.Inverse() * now.pose;
    by_time << pose.rotation * lie::LogSo3(motion.rotation) /
                   std::max(Seconds(now.stamp - before.stamp), 1e-3),
        pose.rotation * now.pose.rotation.transpose() * now.velocity;
  }
  // From a turn about the body to one about the sensor.
  const Vector3 arm = pose.rotation * work.prior.body_from_lidar.position;
  Matrix6 to_body = Matrix6::Identity();
  to_body.bottomLeftCorner<3, 3>() = lie::Hat(arm);
  by_time = registration.by_time.value_or(by_time);
  by_time.tail<3>() += by_time.head<3>().cross(arm);
  return {work.sweep.middle(),
          {pose.rotation, pose.position + arm},
          registration.sqrt_information * to_body,
          by_time,
          registration.starts_map};
}

void Collect(Pipeline& pipeline, Pass& pass) {
  while (const std::optional<ScanJob> job = pipeline.TakeJob()) {
    ScanResult result = job->Run([] { return Stamp(); });
    if (result.registration->rejection.empty())
      pass.scans.push_back(ObservationOf(*job->work, *result.registration, pass));
    pipeline.Add(std::move(result));
  }
  Output& output = pipeline.output();
  for (const Estimate& estimate : output.estimates) {
    if (!pass.moments.empty() && estimate.frame != pass.last.frame) pass.moments.clear();
    pass.last.frame = estimate.frame;
    if (!pass.moments.empty() && estimate.stamp <= pass.moments.back().stamp) continue;
    Pass::Moment& moment = pass.moments.emplace_back(
        Pass::Moment{estimate.stamp, estimate.world_from_body, estimate.velocity});
    for (int i = 0; i < estimate.foot_count; ++i) moment.down[i] = estimate.feet[i].contact;
  }
  if (!output.estimates.empty()) pass.last = output.estimates.back();
  output.Clear();
}

}  // namespace

const Pass::Moment& Pass::At(Stamp stamp) const {
  const auto found = std::ranges::lower_bound(moments, stamp, {}, &Moment::stamp);
  return found == moments.end() ? moments.back() : *found;
}

absl::StatusOr<Pass> RunPass(const Walk& walk, const Config& config, const logs::SensorSet& sensors,
                             bool with_odometry) {
  // A pass needs every estimate, and in the odometry's own frame, which a map would move.
  Config plain = config;
  plain.output = {};
  plain.map = {};
  SUREFOOT_ASSIGN_OR_RETURN(const auto pipeline, Pipeline::Create(plain, {}));
  const PerSensor<bool> wanted = {
      {sensors.imu, sensors.legs, sensors.lidar, sensors.gps, with_odometry}};
  PerSensor<size_t> sent;
  Pass pass;
  for (;;) {
    // The IMU comes last, so that the estimate at a stamp has all else of that stamp in it.
    std::optional<std::pair<Stamp, Sensor>> next;
    for (const Sensor sensor :
         {Sensor::kOdometry, Sensor::kGps, Sensor::kLidar, Sensor::kLegs, Sensor::kImu}) {
      if (!wanted[sensor] || sent[sensor] == walk.streams[sensor].size()) continue;
      const Stamp stamp = timing::StampOf(walk.streams[sensor][sent[sensor]]) +
                          FromSeconds(base::TimeOffsetOf(config, sensor));
      if (!next || stamp < next->first) next = {stamp, sensor};
    }
    if (!next || (sensors.imu && sent[Sensor::kImu] == walk.streams[Sensor::kImu].size())) break;
    const Measurement& measurement = walk.streams[next->second][sent[next->second]++];
    // What comes before the IMU cannot be held against it.
    if (sensors.imu && sent[Sensor::kImu] == 0) continue;
    pipeline->Add(measurement);
    Collect(*pipeline, pass);
  }
  pipeline->Finish();
  Collect(*pipeline, pass);
  pass.summary = pipeline->summary();
  return pass;
}

}  // namespace surefoot::calibrate
