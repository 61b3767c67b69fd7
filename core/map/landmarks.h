// Long straight walls are much the same all over a building. What tells one place from its like is
// the rest: pillars, door frames, furniture and trees.
#pragma once

#include <functional>

#include "core/map/submap.h"

namespace surefoot::map {

// A floor plan's spots, parted into plain walls and landmarks.
class Landmarks {
 public:
  Landmarks() = default;
  Landmarks(const Spots& walls, float grain_m);

  // Takes in another plan, as `own_from_other` lays it.
  void Add(const Landmarks& other, const Pose& own_from_other);

  struct Count {
    int found = 0;
    int missing = 0;
  };

  // Looks for each of these landmarks in another plan. One is missing if that has none there, and
  // has either seen through the place, or seen the plain wall behind it.
  Count FindIn(const Landmarks& other, const Pose& other_from_own,
               const std::function<bool(const Eigen::Vector2f&)>& other_saw_through) const;

 private:
  float grain_m_ = 0;
  Spots plain_;     // In order of x.
  Spots distinct_;  // Likewise: the spots of all landmarks.
  std::vector<Spots> landmarks_;
};

}  // namespace surefoot::map
