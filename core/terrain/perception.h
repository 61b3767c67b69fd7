#pragma once

#include <Eigen/Geometry>
#include <optional>

#include "core/terrain/elevation_map.h"

namespace surefoot::terrain {

// Makes what a controller and a planner take of the robot's surroundings: clouds without the robot
// itself, and the terrain. It changes no estimate.
class Perception {
 public:
  Perception(const Config& config, Output& output);

  // Whether it is time for the next call of Follow. It never is if nothing is asked for.
  bool Wants(Stamp now) const;

  // The robot at one moment. The feet and the box are in the body frame.
  struct Posture {
    Stamp stamp{};
    Pose odom_from_body;
    std::span<const Vector3> footholds;
    Eigen::AlignedBox3d legs;
  };
  void Follow(const Posture& posture);

  // Nothing is added to the terrain while the estimate's tilt is not valid.
  void SetTiltValid(bool valid) { tilt_valid_ = valid; }

  // Takes the robot out of the report's cloud, and adds that to the terrain. `viewpoint` is the
  // LiDAR's place in the body frame.
  void Add(const Vector3& viewpoint, ScanReport& report);

  // Gives out the terrain as it is now.
  void Publish(Stamp stamp);

  size_t bytes() const { return map_ ? map_->bytes() : 0; }

  // All of it is transient: after an upgrade the terrain begins anew.
  void Serialize(base::Archive archive);

 private:
  bool Due(Stamp now) const;
  void RemoveRobot(const Vector3& viewpoint, lidar::Points& cloud) const;

  const bool gives_clouds_;
  const double rate_;
  Output& output_;
  std::optional<ElevationMap> map_;
  std::optional<Stamp> followed_at_;
  std::optional<Stamp> published_at_;
  bool tilt_valid_ = false;
  // Around the legs in this second, and in the one before. So together they hold a whole stride.
  std::array<Eigen::AlignedBox3d, 2> legs_;
  lidar::Points levelled_;  // Only to keep its buffer.
};

}  // namespace surefoot::terrain
