#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/base/archive.h"
#include "core/config.h"
#include "core/lidar/points.h"
#include "core/measurements.h"

namespace surefoot::lidar {

// A local map sheds what is out of range each time that the robot has gone this far.
inline constexpr double kTrimEveryM = 10;

// What the estimator knows of a scan before it is registered. Only `aided` odometry reads it.
struct MotionPrior {
  std::optional<Pose> map_from_body;  // Nothing if the estimator has no map frame yet.
  double position_std = 0;
  double rotation_std = 0;
  double velocity_std = 0;
  Vector3 up = Vector3::UnitZ();  // In the body frame.

  // The body's pose, relative to the middle of the sweep, at evenly spaced moments of it.
  std::vector<Pose> path = {Pose()};
  Pose body_from_lidar;
  bool with_points = false;  // As LidarConfig::send_points. Both kinds of odometry read this.

  void Serialize(base::Archive archive) {
    archive.Transient(map_from_body, position_std, rotation_std, velocity_std, up, path,
                      body_from_lidar, with_points);
  }
};

}  // namespace surefoot::lidar

// The installed headers name it, so it is in their namespace.
namespace surefoot {

struct Registration {
  std::string rejection;  // Empty if the scan was registered.
  bool starts_map = false;
  Pose map_from_body;

  // See MapPose, and Constraints.
  Matrix6 sqrt_information = Matrix6::Zero();
  int constrained_directions = 0;
  Matrix3 blind_translations =
      Matrix3::Zero();  // Onto the translations along which the map frame slides.

  Matrix3 degenerate_translations =
      Matrix3::Zero();             // Onto those that the scene does not constrain.
  std::optional<Vector6> by_time;  // See Extrinsics. Only a scan that was deskewed has it.
  int iterations = 0;
  int inliers = 0;
  double overlap = 0;  // The share of the points that are inliers.
  double rms_m = 0;
  lidar::Points points;  // Thinned and deskewed, in the body frame, if LidarConfig::send_points.
  lidar::Points cloud;   // Likewise but not thinned, if ScanWork::with_cloud.
};

}  // namespace surefoot

namespace surefoot::lidar {

// Registers each scan to a local map of the ones before it. Calls must come in order, one at a
// time, but from any thread.
class LidarOdometry {
 public:
  static std::unique_ptr<LidarOdometry> Create(const LidarConfig& config, LidarMode mode);
  virtual ~LidarOdometry() = default;

  // `scan` has been through CleanScan, which gave `sweep`.
  virtual Registration Add(const Scan& scan, const Sweep& sweep, const MotionPrior& prior) = 0;

  virtual LidarMode mode() const = 0;
  virtual void Serialize(base::Archive archive) = 0;
};

}  // namespace surefoot::lidar

// The installed headers name it, so it is in their namespace.
namespace surefoot {

// A call to LidarOdometry::Add that has yet to be made.
struct ScanWork {
  std::shared_ptr<lidar::LidarOdometry> odometry;
  Scan scan;
  lidar::Sweep sweep;
  lidar::MotionPrior prior;
  // For a LiDAR behind joints: at evenly spaced moments of the sweep, what carries its points into
  // the frame that it has with those joints at zero.
  std::vector<Pose> swing;
  bool with_cloud = false;

  // The odometry is stored with the other maps; see LidarInput::Maps.
  void Serialize(base::Archive archive) {
    archive.Transient(scan, sweep, prior, swing, with_cloud);
  }
};

}  // namespace surefoot
