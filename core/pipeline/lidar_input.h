#pragma once

#include <memory>
#include <optional>

#include "core/diagnostics/aid_checks.h"
#include "core/lidar/odometry.h"
#include "core/model/estimator.h"
#include "core/pipeline/dead_reckoning.h"
#include "core/pipeline/inbox.h"
#include "core/pipeline/scan_job.h"

namespace surefoot {

// Hands scans out as jobs, one at a time, and fuses their results at the scans' own stamps.
class LidarInput {
 public:
  LidarInput(const Config& config, bool live, Monitor& monitor, Output& output);

  void Add(Scan scan);

  // The middle of the oldest sweep that waits.
  std::optional<Stamp> Next() const { return scans_.Next(); }

  // A job for the next scan, if none is out and the estimator has passed its sweep. Without an IMU
  // (not `inertial`) the odometry is independent, whatever the configuration says.
  std::optional<ScanWork> NextJob(const Estimator& estimator, const DeadReckoning& track,
                                  bool inertial);

  void Fuse(ScanResult result, Estimator& estimator, const DeadReckoning& track, bool has_legs);

  bool busy() const { return out_.has_value(); }

  // Starts a new map; with `clock`, also forgets every stamp and all that waits.
  void Reset(bool clock);

  // Serialize leaves it out, because a job may share it.
  std::shared_ptr<LidarOdometry>& odometry() { return odometry_; }

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(scans_, check_, mode_, out_, last_fused_);
  }

 private:
  struct Waiting {
    Stamp stamp{};  // The middle of the sweep.
    Sweep sweep;
    Scan scan;

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(stamp, sweep, scan);
    }
  };
  struct Out {
    Stamp stamp{};
    bool inertial = true;
    bool stale = false;  // Its map was given up while it ran.

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(stamp, inertial, stale);
    }
  };

  MotionPrior PriorFor(const Sweep& sweep, const Belief& belief, const DeadReckoning& track) const;
  MapPose ToMapPose(const Registration& registration, const Out& out) const;
  void Report(Stamp stamp, Registration registration, const Belief& belief);

  LidarConfig config_;
  bool live_;
  Monitor& monitor_;
  Output& output_;
  Inbox<Waiting> scans_;
  LidarCheck check_;
  std::shared_ptr<LidarOdometry> odometry_;
  LidarMode mode_ = LidarMode::kAided;
  std::optional<Out> out_;
  std::optional<StampedPose> last_fused_;  // In the map frame. Nothing until that frame exists.
};

}  // namespace surefoot
