#pragma once

#include "core/base/archive.h"
#include "core/health/monitor.h"
#include "core/model/lever_arm.h"

namespace surefoot::lidar {

// How the LiDAR is mounted, and what its clock needs beyond LidarCheck's search, as calibrated so
// far.
class LidarExtrinsics {
 public:
  explicit LidarExtrinsics(const Config& config);

  Pose body_from_lidar() const;
  const model::OnlineCalibration& clock() const { return clock_; }

  // For a scan that was registered with the values in use; for one that is to open no block; and
  // for one that was registered with the settings.
  model::Extrinsics InUse(const Vector6& by_time) const;
  model::Extrinsics Held() const;
  model::Extrinsics AsSet() const;

  // See LeverArm::Fill.
  void Fill(const Matrix3& attitude, model::Extrinsics& extrinsics) {
    translation_.Fill(attitude, extrinsics);
  }

  // After a scan with the values in use has been fused. Returns whether there is news of the clock.
  bool Follow(const model::Belief& belief, health::Monitor& monitor);

  // See OnlineCalibration::Guard. A LiDAR that is askew or late is itself a cause of `distrust`,
  // and one that is askew seems to see the ground move, so neither holds everything.
  struct Troubles {
    bool guessed = false;  // The IMU's motion, or the offset that is being tried.
    bool ground_moves = false;
    bool distrust = false;
  };
  void Guard(const Troubles& troubles);

  // Takes each scan's test ratio. Scans that keep missing, though their extrinsics are being
  // calibrated, have some other fault, which would pass for one: all is then held for a while, and
  // for as long as `looked_into`.
  void Weigh(double test_ratio, bool looked_into);

  void RestartClock() { clock_.Restart(); }
  void Restart();

  // `offset_s` is all that is added to the stamps, beside the setting.
  void Describe(double offset_s, Calibration& calibration) const;

  void Serialize(base::Archive archive) {
    archive.Lasting("turn", rotation_);
    archive.Lasting("shift", translation_);
    archive.Lasting("clock", clock_);
    archive.Lasting("misfit", misfit_);
    archive.Lasting("held_scans", held_scans_);
  }

 private:
  LidarConfig config_;
  model::OnlineCalibration rotation_;
  model::LeverArm translation_;
  model::OnlineCalibration clock_;
  double misfit_ = 0;
  int held_scans_ = 0;
};

}  // namespace surefoot::lidar
