// What the LiDAR saw from one spot, over a few steps.
#pragma once

#include <array>
#include <memory>
#include <span>

#include "core/base/archive.h"
#include "core/lidar/points.h"
#include "core/map/occupancy.h"

namespace surefoot::map {

// One registered scan. `track` is a frame in which odometry never jumps.
struct RegisteredScan {
  // The points from `first` on were seen by a LiDAR at `position`, in the body's frame.
  struct Viewpoint {
    uint32_t first = 0;
    lidar::Point position = lidar::Point::Zero();

    void Serialize(base::Archive archive) {
      archive.Lasting("first", first);
      archive.Lasting("position", position);
    }
  };
  lidar::Point ViewpointOf(size_t point) const;

  Pose track_from_body;
  std::shared_ptr<const lidar::Points> points;
  std::vector<Viewpoint> viewpoints;  // In order. Without any, the body's origin serves.
  std::optional<double> standing_m;   // How high the body was over its feet, if it has legs.

  void Serialize(base::Archive archive);
};

// Picks one in so many at random, since a stride would always take the same beams of a LiDAR.
class Subsampler {
 public:
  explicit Subsampler(size_t one_in, uint32_t seed = 0) : one_in_(one_in), state_(seed) {}
  bool Keeps() {
    state_ = 1664525 * state_ + 1013904223;
    return (uint64_t{state_} * one_in_) >> 32 == 0;
  }

 private:
  size_t one_in_;
  uint32_t state_;
};

using Spots = std::vector<Eigen::Vector2f>;

// A submap's point, and a spot of its walls at the height of its origin, in metres.
inline lidar::Point PointOf(const std::array<int16_t, 3>& point) {
  return kUnitM * lidar::Point(point[0], point[1], point[2]);
}
inline lidar::Point PointOf(const std::array<int16_t, 2>& wall) {
  return kUnitM * lidar::Point(wall[0], wall[1], 0);
}

// Its frame is level, and has its origin at the body. It is held as it is stored, in whole units.
struct Submap {
  static constexpr float kLeastReachM = 4;
  static constexpr float kMostReachM = 60;
  // With fewer, a share of them means little, and it cannot be recognised.
  static constexpr size_t kFewestWalls = 30;

  // It has no occupancy yet.
  static Submap From(std::span<const RegisteredScan> scans, const Pose& track_from_submap);

  lidar::Points Cloud() const;
  Spots Walls(const Pose& frame_from_submap = {}) const;

  // Whether its walls lie to one side, as when the LiDAR looks only ahead.
  bool IsNarrow() const;

  // How far apart such submaps are kept; the width of one entry of `walls`, and how far those go.
  double spacing() const;
  float grain() const;
  float wall_range() const;

  size_t bytes() const {
    return sizeof points[0] * points.size() + sizeof walls[0] * walls.size() +
           sizeof(Obstacle) * occupancy.obstacles.size() + occupancy.deflated.size();
  }
  uint32_t PointsChecksum() const;

  uint32_t id = 0;  // The checksum of the points that it was made with. A refresh keeps it.
  float reach_m = kLeastReachM;  // The size of the scene: nine tenths of it are nearer.
  std::vector<std::array<int16_t, 3>> points;
  // All that stands upright and stays, seen from above. Any model of LiDAR sees much the same.
  std::vector<std::array<int16_t, 2>> walls;
  Occupancy occupancy;
};

}  // namespace surefoot::map
