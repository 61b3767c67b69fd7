#pragma once

#include "core/map/floor.h"
#include "core/map/free_space.h"
#include "core/map/submap.h"

namespace surefoot::map {

// What a few seconds of scans show of the floor, of obstacles and of free space, in a submap's
// frame. The scans are split by time into slices, so that someone who walks by in one is seen
// through in another.
class Observation {
 public:
  Observation(std::span<const RegisteredScan> scans, const Pose& track_from_submap);

  const PlanGrid& grid() const { return grid_; }

  // With all that was seen, including what has moved.
  const Occupancy& occupancy() const { return occupancy_; }

  // Whether the cell had an obstacle in the first slice and in the last, and was not seen through.
  bool Lasted(int index) const { return lasted_[index]; }

  // Whether, in some slice, rays went through an obstacle from `bottom` up to `top_m`.
  bool SawThrough(const lidar::Point& bottom, float top_m) const;

  // Whether, in some slice, a ray crossed the point's own cell no higher than it.
  bool PassedUnder(const lidar::Point& point) const;

 private:
  struct Rays;
  static Rays RaysOf(std::span<const RegisteredScan> scans, const Pose& track_from_submap);
  void FindObstacles(const Rays& rays, const std::vector<FloorCell>& floor);
  Ground GroundOf(int index, const FloorCell& floor, float sensor_height_m) const;

  PlanGrid grid_;
  std::vector<FreeSpace> slices_;
  std::vector<bool> lasted_;
  Occupancy occupancy_;
};

// The submap itself, unless it is from a map of version 1. That has no occupancy, and is given one
// as if all its points had been seen from its origin.
std::shared_ptr<const Submap> WithOccupancy(const std::shared_ptr<const Submap>& submap);

}  // namespace surefoot::map
