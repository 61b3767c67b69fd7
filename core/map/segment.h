#pragma once

#include "core/base/archive.h"
#include "core/map/recognition.h"

namespace surefoot::map {

// A short piece of the robot's way: what the map's work is given each time.
struct Segment {
  // A LiDAR's odometry drifts by about this over a metre, and with the root of the distance. Where
  // it does not hold the robot, each metre counts as kLooseMeters.
  static constexpr double kTranslationDriftM = 0.01;
  static constexpr double kRotationDrift = 0.001;
  static constexpr double kLooseMeters = 5;

  void Serialize(base::Archive archive) {
    archive.Lasting("glimpses", scans);
    archive.Lasting("track_from_place", track_from_submap);
    archive.Lasting("odom_from_place", odom_from_submap);
    archive.Lasting("own_from_place", own_from_submap);
    archive.Lasting("frame", frame);
    archive.Lasting("tilt_std", tilt_std);
    archive.Lasting("origin", origin);
    archive.Lasting("fix", fix);
    archive.Lasting("length_m", length_m);
    archive.Lasting("drift", drift);
    archive.Lasting("broken", broken);
    archive.Lasting("rise_m", rise_m);
    archive.Lasting("posed", posed);
    archive.Lasting("last", last);
  }

  std::vector<RegisteredScan> scans;

  // Of the submap where it ends. `own` is the estimator's world, and `frame` counts its changes.
  Pose track_from_submap;
  Pose odom_from_submap;
  Pose own_from_submap;
  uint32_t frame = 0;
  double tilt_std = 1;
  std::optional<Geodetic> origin;  // Of `own`, if that is east-north-up.
  std::optional<EarthFix> fix;     // In the map's frame.

  double length_m = 0;  // As Link::length_m.
  // The variance that the estimator has added: along the ground, in height and in heading.
  Vector3 drift = Vector3::Zero();
  bool broken = false;  // Nothing shows how the robot got here from the segment before.
  double rise_m = 0;  // Roughly how far a lift has taken it meanwhile, which the poses do not show.
  bool posed = false;  // Its pose has been set, and the track has not broken since.
  bool last = false;
};

}  // namespace surefoot::map
