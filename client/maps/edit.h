#pragma once

#include <Eigen/Geometry>
#include <filesystem>

#include "absl/status/statusor.h"
#include "client/logs/table.h"
#include "core/map/place_map.h"

namespace surefoot::maps {

// Removes all that stands within the box, at any height. Floor that was seen there stays free.
absl::Status Erase(const Eigen::AlignedBox2d& box, PlaceMap& map);

// Removes all that is outside the box, free floor too.
absl::Status Crop(const Eigen::AlignedBox2d& box, PlaceMap& map);

// A point as the map has it, and as it was surveyed.
struct ControlPoint {
  Vector3 in_map;
  Vector3 surveyed;
};
absl::StatusOr<std::vector<ControlPoint>> ReadControlPoints(const std::filesystem::path& path,
                                                            const logs::Warn& warn);

// The heading and translation that take the points nearest to where they were surveyed, by least
// squares. Both frames are level.
absl::StatusOr<Pose> FitControlPoints(std::span<const ControlPoint> points);

// Moves one part, which is then in the map's frame, or else the whole map into a new frame.
absl::Status Move(const Pose& new_from_old, std::optional<uint32_t> part, PlaceMap& map);

}  // namespace surefoot::maps
