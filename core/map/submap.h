// What the LiDAR saw from one spot, over a few steps.
#pragma once

#include <array>
#include <memory>
#include <span>

#include "core/base/archive.h"
#include "core/lidar/points.h"

namespace surefoot::map {

// One registered scan. `track` is a frame in which odometry never jumps.
struct RegisteredScan {
  Pose track_from_body;
  std::shared_ptr<const lidar::Points> points;

  void Serialize(base::Archive archive);
};

using Spots = std::vector<Eigen::Vector2f>;

// Its frame is level, and has its origin at the body. It is held as it is stored, in whole units.
struct Submap {
  static constexpr float kUnitM = 0.005F;
  static constexpr float kLeastReachM = 4;
  static constexpr float kMostReachM = 60;

  static Submap From(std::span<const RegisteredScan> scans, const Pose& track_from_submap);

  lidar::Points Cloud() const;
  Spots Walls(const Pose& frame_from_submap = {}) const;

  // How far apart such submaps are kept; the width of one entry of `walls`, and how far those go.
  double spacing() const;
  float grain() const;
  float wall_range() const;

  size_t bytes() const { return sizeof points[0] * points.size() + sizeof walls[0] * walls.size(); }

  float reach_m = kLeastReachM;  // The size of the scene: nine tenths of it are nearer.
  std::vector<std::array<int16_t, 3>> points;
  // All that stands upright and stays, seen from above. Any model of LiDAR sees much the same.
  std::vector<std::array<int16_t, 2>> walls;
};

}  // namespace surefoot::map
