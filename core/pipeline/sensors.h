#pragma once

#include <array>

#include "core/base/archive.h"
#include "core/base/sections.h"
#include "core/gps/gps_input.h"
#include "core/imu/imu_input.h"
#include "core/imu/zupt_input.h"
#include "core/legs/leg_input.h"
#include "core/lidar/lidars.h"
#include "core/odometry/odometry_input.h"
#include "core/pipeline/pipeline.h"
#include "core/pose/pose_input.h"

namespace surefoot::pipeline {

// The list of the sensors: which there are, in what order they act, and whose each message is.
struct Sensors {
  Sensors(const Config& config, const robot::Robot& robot, legs::LegCalibration calibration,
          const Pipeline::Options& options, integrity::Integrity& integrity,
          health::Monitor& monitor, Output& output)
      : anchor(output),
        mounts(robot, FromSeconds(config.estimator.history + lidar::kMaxSweepSeconds)),
        imu(config.imu, options.integrity, monitor),
        legs(config, robot, std::move(calibration), integrity, monitor),
        rest(robot, integrity, monitor),
        lidar(config, mounts, options.live, options.stopwatch, integrity, monitor, output),
        gps(config, mounts, anchor, integrity, monitor, output),
        odometry(config, mounts, integrity, monitor, output),
        pose(config, mounts, anchor, integrity, monitor, output) {}

  std::array<model::SensorInput*, 6> aids() {
    return {&legs, &rest, &gps, &pose, &odometry, &lidar};
  }
  const model::SensorInput& operator[](Sensor sensor) const {
    if (base::IsLidar(sensor)) return lidar[sensor];
    return *PerSensor<const model::SensorInput*>{
        {&rest, &legs, nullptr, &gps, &odometry, &pose}}[sensor];
  }

  // Before a message is timed: converts it, and returns false if it is to be left out.
  bool Screen(ImuSample& sample) { return imu.Screen(sample); }
  bool Screen(GpsFix& fix) { return gps.Screen(fix); }
  bool Screen(OdometryPose& sent) { return odometry.Screen(sent); }
  bool Screen(AbsolutePose& sent) { return pose.Screen(sent); }
  bool Screen(Scan& scan) { return lidar.Screen(scan); }
  template <typename LegSample>
  bool Screen(LegSample& sample) {
    return legs.Screen(sample);
  }

  void Add(Scan scan) { lidar.Add(std::move(scan)); }
  void Add(GpsFix fix) { gps.Add(fix); }
  void Add(OdometryPose sent) { odometry.Add(sent); }
  void Add(AbsolutePose sent) { pose.Add(sent); }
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
  std::optional<Stop> NextStop(std::optional<Stamp> now) {
    std::optional<Stamp> next;
    for (const model::SensorInput* input : aids()) next = timing::Earliest(next, input->Next());
    if (!next || (next <= now && next != legs.Next())) return std::nullopt;
    // With a LiDAR there is one estimate a scan.
    return Stop{now ? std::max(*next, *now + Stamp(1)) : *next,
                next == lidar.Next() || !lidar.heard()};
  }

  void Describe(Calibration& calibration) const {
    legs.DescribeCalibration(calibration);
    gps.DescribeCalibration(calibration);
    lidar.DescribeCalibration(calibration);
    odometry.DescribeCalibration(calibration);
  }

  // The sources that align `world` are to do so anew.
  void LoosenWorld() {
    gps.Reset(false);
    pose.Reset(false);
  }

  void Reset(bool clock) {
    for (model::SensorInput* input : aids()) input->Reset(clock);
  }

  void Serialize(base::Archive archive) {
    archive.Lasting("legs", legs);
    lidar.Serialize(archive);
    archive.Lasting("gps", gps);
    archive.Lasting("odometry", odometry);
    archive.Lasting("pose", pose);
    archive.Lasting("mounts", mounts);
    archive.Transient(imu, rest);
  }

  world::Anchor anchor;
  robot::ArticulatedExtrinsics mounts;
  imu::ImuInput imu;
  legs::LegInput legs;
  imu::ZuptInput rest;
  lidar::Lidars lidar;
  gps::GpsInput gps;
  odometry::OdometryInput odometry;
  pose::PoseInput pose;
};

}  // namespace surefoot::pipeline
