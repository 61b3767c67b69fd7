#pragma once

#include <optional>

#include "core/base/archive.h"
#include "core/lidar/constraints.h"
#include "core/lidar/downsample.h"
#include "core/lidar/odometry.h"
#include "core/lidar/point_map.h"
#include "core/lidar/scan_guard.h"

namespace surefoot::lidar {

// Odometry from the LiDAR and nothing else, by the method of KISS-ICP (Vizzo et al., RA-L 2023):
// constant velocity, two-stage thinning, an adaptive threshold and robust point-to-point ICP.
class IndependentOdometry final : public LidarOdometry {
 public:
  explicit IndependentOdometry(const LidarConfig& config) : config_(config) {}

  Registration Add(const Scan& scan, const Sweep& sweep, const MotionPrior& prior) override;

  LidarMode mode() const override { return LidarMode::kIndependent; }
  void Serialize(base::Archive archive) override { archive.Transient(track_); }

 private:
  // All that belongs to one map.
  struct Track {
    PointMap map;
    Stamp stamp{};
    Pose map_from_lidar{};
    Vector6 velocity =
        Vector6::Zero();  // Rotation and translation per second, in the LiDAR's frame.
    double miss2 = 0;     // The mean square by which predictions have missed.
    int predictions = 0;
    Vector3 trimmed_at = Vector3::Zero();
    ScanGuard guard{};
    Matrix3 blind_translations = Matrix3::Zero();  // Of the last scan that had any.
    double blind_share = 0;                        // Of the last few scans.

    void Serialize(base::Archive archive) {
      archive.Transient(map, stamp, map_from_lidar, velocity, miss2, predictions, trimmed_at, guard,
                        blind_translations, blind_share);
    }
  };

  Pose MotionOver(double seconds) const;
  void Thin(const Scan& scan, const Sweep& sweep);
  Pose Align(Pose pose, float sigma, Registration& result);
  void Assess(const Pose& map_from_lidar, Registration& result);
  void Learn(const Pose& predicted, const Pose& map_from_lidar, Stamp stamp, float range);
  void Remember(float voxel_size);

  LidarConfig config_;
  std::optional<Track> track_;

  Downsampler downsampler_;
  std::vector<ScanPoint> fine_;
  std::vector<ScanPoint> coarse_;
  Points points_;  // For the map.
  Points sample_;  // For the ICP.
  Matches matches_;
};

}  // namespace surefoot::lidar
