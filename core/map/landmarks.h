// Long straight walls are much the same all over a building. What tells one place from its like is
// the rest: pillars, door frames, furniture and trees.
#pragma once

#include <functional>

#include "core/map/submap.h"

namespace surefoot::map {

// Where landmarks were looked for.
struct LandmarkMatches {
  // The log of how much likelier they are at the right place than at a like one that is not mapped.
  double evidence() const;
  // Whether more are missing than any change of a scene explains.
  bool contradict() const;

  // Takes in those that it does not have yet.
  void Add(const LandmarkMatches& later);
  LandmarkMatches AlsoIn(const LandmarkMatches& other) const;
  void Move(const Pose& new_from_old);

  void Serialize(base::Archive archive) {
    archive.Lasting("found", found);
    archive.Lasting("missing", missing);
  }

  Spots found;
  Spots missing;
};

// A floor plan's spots, parted into plain walls and landmarks.
class Landmarks {
 public:
  Landmarks() = default;
  Landmarks(const Spots& walls, float grain_m);

  // Takes in another plan, as `own_from_other` lays it.
  void Add(const Landmarks& other, const Pose& own_from_other);

  // Looks for each of these landmarks in another plan, and answers in that one's frame. One is
  // missing if that has none there, and has either seen through the place, or seen the plain wall
  // behind it.
  LandmarkMatches FindIn(
      const Landmarks& other, const Pose& other_from_own,
      const std::function<bool(const Eigen::Vector2f&)>& other_saw_through) const;

 private:
  float grain_m_ = 0;
  Spots plain_;     // In order of x.
  Spots distinct_;  // Likewise: the spots of all landmarks.
  std::vector<Spots> landmarks_;
};

}  // namespace surefoot::map
