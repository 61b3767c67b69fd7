#pragma once

#include "core/base/archive.h"
#include "core/estimate.h"
#include "core/map/segment.h"

namespace surefoot::map {

// Joins the scans into a track that never jumps, and cuts that into segments.
class Trail {
 public:
  // What the LiDAR's odometry knows of a scan, beside its report.
  struct Seen {
    Sensor lidar = Sensor::kLidar;
    std::optional<Pose> local_from_body;  // If its local map holds all of the pose.
    Stamp local_map{};                    // Tells one such map from the next.
    std::optional<Geodetic> origin;       // As in Segment.
    bool placed = false;                  // As in Estimate.
    Vector3 viewpoint = Vector3::Zero();  // The LiDAR, in the body's frame.
  };

  // The report is in the estimator's own world.
  void Add(const Seen& seen, const ScanReport& report, const Pose& odom_from_own);

  // Joins another LiDAR's scan to the last one.
  void AddPoints(const Vector3& viewpoint, const ScanReport& report, const Pose& odom_from_own);

  // Takes note of how sure the estimator is, and of the velocity of the ground, as in a lift.
  void Note(const Estimate& own, const Vector3& ground_velocity);

  void NotePoseSet() { open_.posed = true; }

  // A fix has come. Without a `position`, the estimator's own is taken.
  void AddFix(const std::optional<EarthFix>& position);

  void ForgetFix() {
    open_.fix.reset();
    own_fix_ = false;
  }

  void Break();

  // Whether the last scan failed to follow from those before it, or the track has broken.
  bool in_doubt() const;

  bool empty() const { return open_.scans.empty(); }
  Stamp duration() const { return newest_ - begin_; }
  Stamp newest() const { return newest_; }
  double distance_m() const { return (track_from_body_.position - begun_at_).norm(); }
  const Segment& open() const { return open_; }
  const Pose& odom_from_body() const { return *odom_from_body_; }  // Not while it is empty.
  const Pose& track_from_body() const { return track_from_body_; }

  // Ends the segment. The very first has its submap at its beginning, which is the track's origin.
  Segment Cut();

  void Serialize(base::Archive archive);

 private:
  void MoveSubmap(const Seen& seen, const ScanReport& report);

  Segment open_;
  bool first_ = true;
  Stamp begin_{};
  Stamp newest_{};
  Vector3 begun_at_ = Vector3::Zero();
  Pose track_from_body_;
  std::optional<Pose> odom_from_body_;
  std::optional<Pose> local_from_body_;
  Sensor lidar_ = Sensor::kLidar;
  Stamp local_map_{};
  int rejected_ = 0;
  bool own_fix_ = false;
  Vector6 own_std_ = Vector6::Ones();
  Vector3 odom_variances_ = Vector3::Zero();
  Vector3 drift_at_scan_ = Vector3::Zero();  // Segment::drift, at the last scan.
  bool blind_ = false;                       // The scans that were rejected came after a gap.
  std::optional<Stamp> noted_;
  std::optional<double> standing_m_;  // As in RegisteredScan.
  bool riding_ = false;
  bool enclosed_ = false;
};

}  // namespace surefoot::map
