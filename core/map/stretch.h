#pragma once

#include "core/map/recognition.h"

namespace surefoot {

// A short piece of the robot's way: what the map's work is given each time.
struct Stretch {
  // A LiDAR's odometry drifts by about this over a metre, and with the root of the distance. Where
  // it does not hold the robot, each metre counts as kLooseMeters.
  static constexpr double kShiftDriftM = 0.01;
  static constexpr double kTurnDrift = 0.001;
  static constexpr double kLooseMeters = 5;

  void HandOver(Fields fields) {
    fields("glimpses", glimpses);
    fields("track_from_place", track_from_place);
    fields("odom_from_place", odom_from_place);
    fields("own_from_place", own_from_place);
    fields("frame", frame);
    fields("tilt_std", tilt_std);
    fields("origin", origin);
    fields("fix", fix);
    fields("length_m", length_m);
    fields("drift", drift);
    fields("broken", broken);
    fields("last", last);
  }

  std::vector<Glimpse> glimpses;

  // Of the place where it ends. `own` is the estimator's world, and `frame` counts its changes.
  Pose track_from_place;
  Pose odom_from_place;
  Pose own_from_place;
  uint32_t frame = 0;
  double tilt_std = 1;
  std::optional<Geodetic> origin;  // Of `own`, if that is east-north-up.
  std::optional<EarthFix> fix;     // In the map's frame.

  double length_m = 0;  // As Link::length_m.
  // The variance that the estimator has added: along the ground, in height and in heading.
  Vector3 drift = Vector3::Zero();
  bool broken = false;  // The scans did not follow one from another, so it may have been carried.
  bool last = false;
};

}  // namespace surefoot
