#pragma once

#include <memory>
#include <optional>

#include "core/base/archive.h"
#include "core/base/meter.h"
#include "core/diagnosis/lidar_diagnosis.h"
#include "core/integrity/integrity.h"
#include "core/lidar/lidar_clock.h"
#include "core/lidar/lidar_extrinsics.h"
#include "core/lidar/odometry.h"
#include "core/model/sensor_input.h"
#include "core/pipeline/scan_job.h"
#include "core/robot/articulated_extrinsics.h"
#include "core/timing/inbox.h"
#include "core/timing/staleness.h"

namespace surefoot::lidar {

// Hands one LiDAR's scans out as jobs, one at a time, and fuses their results at the scans' own
// stamps.
class LidarInput final : public model::SensorInput {
 public:
  LidarInput(const Config& config, Sensor sensor, const robot::ArticulatedExtrinsics& mounts,
             bool live, const Stopwatch& stopwatch, integrity::Integrity& integrity,
             health::Monitor& monitor, Output& output);

  Sensor sensor() const { return sensor_; }
  void Add(Scan scan);

  // The middle of the oldest sweep that waits.
  std::optional<Stamp> Next() const override {
    return scans_.empty() ? std::nullopt : std::optional(scans_[0].stamp + clock_.offset());
  }

  // See LidarClock::Share.
  void ShareClock(timing::ClockWatch& clocks);

  void Measure(const model::Belief& before, const model::State& predicted,
               const model::Reckoning& reckoning, model::Step& step) override;
  void Retract(model::Step& step) const override { model::RetractPoses(map_block_, step); }

  void Describe(const model::Reckoning& reckoning, Estimate& estimate) const override;

  void DescribeCalibration(Calibration& calibration) const {
    if (monitor_.Used(sensor_)) extrinsics_.Describe(clock_.whole_offset_s(), calibration);
  }

  // Makes a job of the next scan, if none is out and the estimator has passed its sweep. With no
  // IMU to begin with, the odometry is independent, whatever the configuration says.
  void Fuse(model::Estimator& estimator, const model::Reckoning& reckoning) override;

  std::optional<ScanJob> TakeJob();
  void Add(ScanResult result, model::Estimator& estimator, const model::Reckoning& reckoning);
  bool busy() const { return out_.has_value(); }

  // The last scan that was fused, in the frame of the local map, and when that map was started.
  const std::optional<StampedPose>& last_fused() const { return last_fused_; }
  Stamp map_started() const { return map_started_; }
  Vector3 viewpoint() const { return extrinsics_.body_from_lidar().position; }
  void SendPoints() { config_.send_points = true; }
  bool aided() const { return mode_ == LidarMode::kAided; }

  void Reset(bool clock) override;
  const base::Meter& meter() const { return meter_; }

  size_t HeldBytes() const;

  // The local maps, which only jobs change: the one in use, and that of a job which waits.
  struct Maps {
    LidarConfig config;
    std::shared_ptr<LidarOdometry> current;
    std::shared_ptr<LidarOdometry> of_job;

    void Serialize(base::Archive archive);
  };
  Maps maps() const { return {config_, odometry_, job_ ? job_->odometry : nullptr}; }
  void Restore(const Maps& maps) {
    odometry_ = maps.current;
    if (job_) job_->odometry = maps.of_job;
  }

  // All but the maps, which are transient: after an upgrade the next scan starts another.
  void Serialize(base::Archive archive);

 private:
  static constexpr const char* kNoTime =
      "scans were dropped because the ICP fell behind. Give the server more --icp-threads, or send "
      "fewer scans.";

  struct Waiting {
    Stamp stamp{};  // The middle of the sweep.
    Sweep sweep;
    Scan scan;

    void Shift(Stamp by) {
      for (Stamp* each : {&stamp, &sweep.begin, &sweep.end, &scan.stamp}) *each += by;
    }

    void Serialize(base::Archive archive) {
      archive.Lasting("stamp", stamp);
      archive.Lasting("sweep", sweep);
      archive.Lasting("scan", scan);
    }
  };
  struct Out {
    Stamp stamp{};
    bool inertial = true;
    bool stale = false;  // Its map was given up while it ran.
    bool unaided = false;
    Stamp sweep{};                    // Its duration.
    bool timed = true;                // Whether the moment of each point is known.
    bool narrow = false;              // See HasNarrowView.
    Stamp offset{};                   // That its stamps were given.
    Vector6 twist = Vector6::Zero();  // The body's mean rates over the sweep, in its own frame.

    Vector6 TwistIn(const Pose& map_from_body) const {
      return (map_from_body.rotation * twist.reshaped(3, 2)).reshaped();
    }

    void Serialize(base::Archive archive) {
      archive.Transient(stamp, inertial, stale, unaided, sweep, timed, narrow, offset, twist);
    }
  };

  std::optional<ScanWork> NextJob(model::Estimator& estimator, const model::Reckoning& reckoning);
  bool IsStale(const Waiting& scan, const model::DeadReckoning& track);
  void Take(ScanResult result, model::Estimator& estimator, const model::Reckoning& reckoning);
  // A scan that is not deskewed is blurred by the very motion that would show its extrinsics.
  bool Deskewed(const Out& out) const {
    return mode_ == LidarMode::kAided && out.inertial && out.timed && !out.unaided;
  }
  void ChooseOdometry(const model::Belief& belief, bool inertial);
  void Test(const Out& out, const model::Belief& belief, model::AidingMeasurement& aid);
  bool AnotherLidarHolds() const;
  void StartOverIfRemounted(model::Estimator& estimator);
  void CalibrateOnline(Stamp stamp, const model::Belief& belief);

  // These are in lidar_witness.cc.
  void Witness(const Registration& registration, const Out& out, const model::State& state,
               const model::Reckoning& reckoning);
  void Diagnose(const model::State& state);

  MotionPrior OwnPrior(const model::Belief& belief) const;
  MotionPrior PriorFor(const Sweep& sweep, const model::Belief& belief,
                       const model::DeadReckoning& track) const;
  std::vector<Pose> SwingOver(const Sweep& sweep, const Pose& body_from_lidar) const;
  model::MapPose ToMapPose(const Registration& registration, const Out& out) const;
  void Report(Stamp stamp, Registration registration, model::Belief belief);

  Sensor sensor_;
  model::BlockId map_block_;
  LidarConfig config_;
  const robot::ArticulatedExtrinsics& articulation_;
  bool live_;
  bool with_clouds_;
  const Stopwatch& stopwatch_;
  integrity::Integrity& integrity_;
  health::Monitor& monitor_;
  Output& output_;
  timing::Inbox<Waiting> scans_;
  LidarClock clock_;
  Stamp sweep_end_{};  // Of the newest scan, after its stamp.
  diagnosis::LidarDiagnosis diagnosis_;
  LidarExtrinsics extrinsics_;
  std::shared_ptr<LidarOdometry> odometry_;
  LidarMode mode_ = LidarMode::kAided;
  std::optional<ScanWork> job_;  // Until it is taken.
  std::optional<Out> out_;
  std::optional<StampedPose> last_fused_;  // In the map frame. Nothing until that frame exists.
  // While it disagrees, it registers its scans with no help from the estimator, so that they show
  // when and how it really moved.
  bool unaided_ = false;
  std::optional<StampedPose> last_seen_;  // In the map frame, fused or not.
  Pose last_extrinsics_;                  // That it was registered with.
  Vector3 last_step_ = Vector3::Zero();   // That led to it.
  int undiagnosed_scans_ = 0;
  Stamp diagnosed_at_ = -kMaxStamp;
  bool beside_imu_ = false;  // Whether a scan has ever come while the IMU ran.
  double misfit_ = 0;        // The recent mean of the scans' test ratios.
  Stamp map_started_{};
  Pose map_extrinsics_;  // That were in use then.
  bool last_rejected_ = false;
  bool smeared_ = false;
  timing::Staleness staleness_;
  base::Meter meter_;
};

}  // namespace surefoot::lidar
