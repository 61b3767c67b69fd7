#pragma once

#include "core/lidar/plane_map.h"
#include "core/map/landmarks.h"
#include "core/map/place_map.h"

namespace surefoot::map {

// How a submap fits a map at one pose. The shares are of the submap's walls.
struct Fit {
  // Its walls fit, which those of a place that is built alike would too.
  bool convincing() const;
  // Good enough where the robot was expected, even if half of the scene has changed.
  bool plausible() const;
  // The map shows another scene, and not merely too little of this one.
  bool contradicted() const;
  double misfit() const { return 1 - agreeing + conflicting; }

  uint32_t keyframe = 0;
  Pose pose;                       // The map's frame from the submap's.
  lidar::Constraints constraints;  // Along the keyframe's axes.
  double agreeing = 0;
  double conflicting = 0;  // Walls of either that stand where the other saw through.

  LandmarkMatches landmarks;  // In the submap's frame. One is missing if either plan lacks it.
};

// A keyframe and its neighbours, ready for submaps to be registered to. Not thread safe.
class Surroundings {
 public:
  Surroundings(const PlaceMap& map, uint32_t keyframe);

  // From a seed that may be out by `uncertainty_m`, with up to so many of the submap's points.
  Fit Register(const Submap& submap, const Pose& seed, double uncertainty_m, size_t points);

 private:
  // How far a submap saw in each direction, up to its first wall.
  class Horizon {
   public:
    explicit Horizon(const Submap& submap);
    bool SawThrough(const Eigen::Vector2f& spot) const;

   private:
    static constexpr int kSectors = 180;
    static int SectorOf(const Eigen::Vector2f& spot);
    std::array<float, kSectors> clear_m_{};
  };
  struct Member {
    std::shared_ptr<const Submap> submap;
    Pose pose;  // In the middle keyframe's frame.
    Horizon horizon;
    Landmarks landmarks;
  };

  // In the middle keyframe's frame.
  bool SawThrough(const Vector3& point) const;
  void Compare(const Submap& submap, const Pose& pose, Fit& fit) const;
  LandmarkMatches FindLandmarks(const Submap& submap, const Pose& pose,
                                const Horizon& horizon) const;

  uint32_t keyframe_;
  Pose map_from_middle_;
  std::vector<Member> members_;  // The nearest first.
  Landmarks landmarks_;          // Of them all.
  lidar::PlaneMap planes_;
};

}  // namespace surefoot::map
