// A map: places, where they lie, and what has been measured between them.
#pragma once

#include <limits>
#include <optional>

#include "core/map/place.h"

namespace surefoot {

// A position in east-north-up.
struct EarthFix {
  Vector3 position = Vector3::Zero();
  Vector3 std = Vector3::Ones();

  void HandOver(Fields fields) {
    fields("position", position);
    fields("std", std);
  }
};

struct Keyframe {
  std::shared_ptr<const Place> place;
  Pose pose;            // The map's frame from the place's.
  double tilt_std = 1;  // How level the place's frame is.
  std::optional<EarthFix> fix;
};

struct Link {
  uint32_t from = 0;
  uint32_t to = 0;
  Pose pose;  // Of `to`, in the frame of `from`.
  double shift_std = 1;
  double turn_std = 1;
  double length_m = 0;  // As far as a LiDAR's odometry would go to drift as much.
  bool loop = false;    // It rests on a place having been recognised, and may be false.
};

struct PlaceMap {
  // The length of the shortest way over the links, to each keyframe. Beyond `most_m` it is
  // infinite.
  std::vector<double> WaysFrom(uint32_t start,
                               double most_m = std::numeric_limits<double>::max()) const;

  uint32_t Nearest(const Vector3& position) const;
  size_t bytes() const;

  std::vector<Keyframe> keyframes;
  std::vector<Link> links;
  std::optional<Geodetic> origin;  // Set if its frame is east-north-up.
};

}  // namespace surefoot
