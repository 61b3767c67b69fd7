// A map: submaps, where they lie, and what has been measured between them.
#pragma once

#include <limits>
#include <optional>
#include <string_view>

#include "core/base/archive.h"
#include "core/map/submap.h"

namespace surefoot::map {

// How a map's file begins. The line ends and the high bit show a transfer as text.
inline constexpr std::string_view kMagic = "\x89SFMAP\r\n";

// A position in east-north-up.
struct EarthFix {
  Vector3 position = Vector3::Zero();
  Vector3 std = Vector3::Ones();

  void Serialize(base::Archive archive) {
    archive.Lasting("position", position);
    archive.Lasting("std", std);
  }
};

struct Keyframe {
  std::shared_ptr<const Submap> submap;
  Pose pose;            // The map's frame from the submap's.
  double tilt_std = 1;  // How level the submap's frame is.
  std::optional<EarthFix> fix;
  // Part 0 is in the map's frame. Another begins where the robot was carried, or rode a lift, and
  // lies only where it was guessed to. No link joins two parts.
  uint32_t part = 0;
};

struct Link {
  uint32_t from = 0;
  uint32_t to = 0;
  Pose pose;  // Of `to`, in the frame of `from`.
  double translation_std = 1;
  double rotation_std = 1;
  double length_m = 0;  // As far as a LiDAR's odometry would go to drift as much.
  bool loop = false;    // It rests on a submap having been recognised, and may be false.
};

}  // namespace surefoot::map

// The installed headers name it, so it is in their namespace.
namespace surefoot {

struct PlaceMap {
  // The length of the shortest way over the links, to each keyframe. Beyond `most_m` it is
  // infinite.
  std::vector<double> WaysFrom(uint32_t start,
                               double most_m = std::numeric_limits<double>::max()) const;

  // Of a part, which must have keyframes.
  uint32_t Nearest(const Vector3& position, uint32_t part) const;

  // The keyframes of a part on the storey of `position` and within `reach_m`, the nearest first.
  std::vector<uint32_t> Around(const Vector3& position, uint32_t part, double reach_m) const;

  // Moves all of it. Its fixes and its place on the Earth are dropped.
  void ChangeFrame(const Pose& new_from_old);

  // Moves a part as a whole. Its fixes are dropped.
  void MovePart(uint32_t part, const Pose& new_from_old);
  void RenamePart(uint32_t part, uint32_t new_part);
  uint32_t UnusedPart() const;

  // The links of a keyframe that is removed pass to one of its neighbours.
  void Remove(const std::vector<bool>& unwanted);
  size_t bytes() const;

  // Whether it has all of the other's keyframes, having been made by adding to that.
  bool Extends(const PlaceMap& other) const;

  std::vector<map::Keyframe> keyframes;
  std::vector<map::Link> links;
  std::optional<Geodetic> origin;  // Set if its frame is east-north-up.
};

// In a checkpoint, as the bytes of its file. It may be null.
void SerializeMap(base::Archive archive, SharedMap& map);

}  // namespace surefoot
