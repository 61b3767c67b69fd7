#pragma once

#include "core/base/archive.h"
#include "core/lidar/downsample.h"
#include "core/lidar/odometry.h"
#include "core/lidar/plane_map.h"
#include "core/lidar/scan_guard.h"

namespace surefoot::lidar {

// Point-to-plane odometry that the estimator deskews and seeds.
class AidedOdometry final : public LidarOdometry {
 public:
  explicit AidedOdometry(const LidarConfig& config) : config_(config) {}

  Registration Add(const Scan& scan, const Sweep& sweep, const MotionPrior& prior) override;

  LidarMode mode() const override { return LidarMode::kAided; }
  void Serialize(base::Archive archive) override {
    archive.Transient(map_, guard_, map_is_smeared_, trimmed_at_, cell_size_);
  }

 private:
  void Thin(const Scan& scan, const Sweep& sweep, const MotionPrior& prior);
  Registration StartMap();
  Pose Search(const MotionPrior& prior);
  Registration Register(const Scan& scan, const Sweep& sweep, const MotionPrior& prior);
  Vector6 ByTime(const Scan& scan, const Sweep& sweep, const MotionPrior& prior,
                 const Matrix3& to_map, const Vector6& hold);
  void Remember(const Pose& map_from_body, const MotionPrior& prior);

  LidarConfig config_;
  PlaneMap map_;
  ScanGuard guard_;
  bool map_is_smeared_ = false;
  Vector3 trimmed_at_ = Vector3::Zero();
  float cell_size_ = 0;

  Downsampler downsampler_;
  std::vector<ScanPoint> centroids_;
  std::vector<ScanPoint> spread_;
  Points points_;  // For the map.
  Points sample_;  // For the ICP.
  Matches matches_;
};

}  // namespace surefoot::lidar
