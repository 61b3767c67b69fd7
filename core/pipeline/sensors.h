#pragma once

#include <array>

#include "core/base/archive.h"
#include "core/gps/gps_input.h"
#include "core/imu/imu_input.h"
#include "core/imu/zupt_input.h"
#include "core/legs/leg_input.h"
#include "core/lidar/lidar_input.h"
#include "core/odometry/odometry_input.h"
#include "core/pipeline/pipeline.h"

namespace surefoot::pipeline {

// The list of the sensors: which there are, in what order they act, and whose each message is.
struct Sensors {
  Sensors(const Config& config, const robot::Robot& robot, legs::LegCalibration calibration,
          const Pipeline::Options& options, integrity::Integrity& integrity,
          health::Monitor& monitor, Output& output)
      : mounts(robot, FromSeconds(config.estimator.history + lidar::kMaxSweepSeconds)),
        imu(config.imu, options.integrity, monitor),
        legs(config, robot, std::move(calibration), integrity, monitor),
        rest(robot, integrity, monitor),
        lidar(config, mounts, options.live, options.stopwatch, integrity, monitor, output),
        gps(config, mounts, integrity, monitor, output),
        odometry(config, mounts, integrity, monitor, output) {}

  std::array<model::SensorInput*, 5> aids() { return {&legs, &rest, &gps, &odometry, &lidar}; }
  const model::SensorInput& operator[](Sensor sensor) const {
    return *PerSensor<const model::SensorInput*>{{&rest, &legs, &lidar, &gps, &odometry}}[sensor];
  }

  // Before a message is timed: converts it, and returns false if it is to be left out.
  bool Screen(ImuSample& sample) { return imu.Screen(sample); }
  bool Screen(GpsFix& fix) { return gps.Screen(fix); }
  bool Screen(OdometryPose& pose) { return odometry.Screen(pose); }
  static bool Screen(Scan& /*scan*/) { return true; }
  template <typename LegSample>
  bool Screen(LegSample& sample) {
    return legs.Screen(sample);
  }

  void Add(Scan scan) { lidar.Add(std::move(scan)); }
  void Add(GpsFix fix) { gps.Add(fix); }
  void Add(OdometryPose pose) { odometry.Add(pose); }
  void Add(JointSample sample) {
    mounts.Add(sample);
    legs.Add(std::move(sample));
  }
  template <typename LegSample>
  void Add(LegSample sample) {
    legs.Add(std::move(sample));
  }

  // Where a body that coasts is to be stepped to next, and whether that step gets an estimate.
  struct Stop {
    Stamp stamp{};
    bool published = true;
  };
  std::optional<Stop> NextStop(std::optional<Stamp> now, const health::Monitor& monitor) const {
    const std::optional<Stamp> next = timing::Earliest(
        timing::Earliest(lidar.Next(), gps.Next()), timing::Earliest(legs.Next(), odometry.Next()));
    if (!next || (next <= now && next != legs.Next())) return std::nullopt;
    // With a LiDAR there is one estimate a scan.
    return Stop{now ? std::max(*next, *now + Stamp(1)) : *next,
                next == lidar.Next() || !monitor.IsHeard(Sensor::kLidar)};
  }

  void Describe(Calibration& calibration) const {
    legs.DescribeCalibration(calibration);
    gps.DescribeCalibration(calibration);
    lidar.DescribeCalibration(calibration);
  }

  void Reset(bool clock) {
    for (model::SensorInput* input : aids()) input->Reset(clock);
  }

  void Serialize(base::Archive archive) {
    archive.Lasting("legs", legs);
    archive.Lasting("lidar", lidar);
    archive.Lasting("gps", gps);
    archive.Lasting("odometry", odometry);
    archive.Lasting("mounts", mounts);
    archive.Transient(imu, rest);
  }

  robot::ArticulatedExtrinsics mounts;
  imu::ImuInput imu;
  legs::LegInput legs;
  imu::ZuptInput rest;
  lidar::LidarInput lidar;
  gps::GpsInput gps;
  odometry::OdometryInput odometry;
};

}  // namespace surefoot::pipeline
