// What the LiDAR saw from one spot, over a few steps.
#pragma once

#include <array>
#include <memory>
#include <span>

#include "core/lidar/points.h"

namespace surefoot {

// One registered scan. `track` is a frame in which odometry never jumps.
struct Glimpse {
  Pose track_from_body;
  std::shared_ptr<const Points> points;

  void HandOver(Fields fields);
};

using Spots = std::vector<Eigen::Vector2f>;

// Its frame is level, and has its origin at the body. It is held as it is stored, in whole units.
struct Place {
  static constexpr float kUnitM = 0.005F;
  static constexpr float kLeastReachM = 4;
  static constexpr float kMostReachM = 60;

  static Place From(std::span<const Glimpse> glimpses, const Pose& track_from_place);

  Points Cloud() const;
  Spots Walls(const Pose& frame_from_place = {}) const;

  // How far apart such places are kept; the width of one entry of `walls`, and how far those go.
  double spacing() const;
  float grain() const;
  float wall_range() const;

  size_t bytes() const { return sizeof points[0] * points.size() + sizeof walls[0] * walls.size(); }

  float reach_m = kLeastReachM;  // The size of the scene: nine tenths of it are nearer.
  std::vector<std::array<int16_t, 3>> points;
  // All that stands upright and stays, seen from above. Any model of LiDAR sees much the same.
  std::vector<std::array<int16_t, 2>> walls;
};

}  // namespace surefoot
