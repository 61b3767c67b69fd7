#pragma once

#include "core/base/archive.h"
#include "core/health/monitor.h"
#include "core/model/lever_arm.h"

namespace surefoot::lidar {

// How the LiDAR is mounted, and what its clock needs beyond what diagnosis found, as calibrated so
// far.
class LidarExtrinsics {
 public:
  LidarExtrinsics(const Config& config, Sensor sensor);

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

  // After a scan with the values in use has been fused. Advice is given only if scans have
  // `fitted`.
  void Follow(const model::Belief& belief, bool fitted, health::Monitor& monitor);

  // See OnlineCalibration::Guard.
  void Guard(bool trouble);

  // Of the rotation, in rad, and of the position.
  double rotation_doubt() const { return rotation_.Doubt().maxCoeff(); }
  double level_position_doubt() const { return translation_.Doubt().head<2>().maxCoeff(); }

  void ShowPosition() { translation_.SetShown(true); }
  void Restart();
  // See OnlineCalibration::Reopen.
  void Reopen();

  // `offset_s` is all that is added to the stamps, beside the setting.
  void Describe(double offset_s, Calibration& calibration) const;

  void Serialize(base::Archive archive) {
    archive.Lasting("turn", rotation_);
    archive.Lasting("shift", translation_);
    archive.Lasting("clock", clock_);
  }

 private:
  Sensor sensor_;
  std::string section_;
  LidarConfig config_;
  model::OnlineCalibration rotation_;
  model::LeverArm translation_;
  model::OnlineCalibration clock_;
};

}  // namespace surefoot::lidar
