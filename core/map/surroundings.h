#pragma once

#include "core/lidar/plane_map.h"
#include "core/map/place_map.h"

namespace surefoot::map {

// How a submap fits a map at one pose. The shares are of the submap's walls.
struct Fit {
  // Good enough to be believed with no other evidence, if nothing else fits.
  bool convincing() const;
  // Good enough where the robot was expected.
  bool plausible() const;
  // The map shows another scene, and not merely too little of this one.
  bool contradicted() const;
  double misfit() const { return 1 - agreeing + conflicting; }

  uint32_t keyframe = 0;
  Pose pose;                       // The map's frame from the submap's.
  lidar::Constraints constraints;  // Along the keyframe's axes.
  double agreeing = 0;
  double conflicting = 0;  // Walls of either that stand where the other saw through.

  // For each wall, if they were asked for: whether the map has it exactly, or clearly not.
  enum class Detail : uint8_t { kUnknown, kSame, kOther };
  std::vector<Detail> details;
};

// A keyframe and its neighbours, ready for submaps to be registered to. Not thread safe.
class Surroundings {
 public:
  Surroundings(const PlaceMap& map, uint32_t keyframe);

  // From a seed that may be out by `uncertainty_m`, with up to so many of the submap's points.
  Fit Register(const Submap& submap, const Pose& seed, double uncertainty_m, size_t points);

  void AddDetails(const Submap& submap, Fit& fit) const;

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
  };

  // In the middle keyframe's frame.
  bool SawThrough(const Vector3& point) const;
  void Compare(const Submap& submap, const Pose& pose, Fit& fit) const;

  uint32_t keyframe_;
  Pose map_from_middle_;
  std::vector<Member> members_;  // The nearest first.
  lidar::PlaneMap planes_;
};

}  // namespace surefoot::map
