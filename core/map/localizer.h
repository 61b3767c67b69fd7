#pragma once

#include "core/base/archive.h"
#include "core/map/placement.h"

namespace surefoot::map {

// Finds the robot in a given map, and keeps it there. A copy is cheap; only one may be added to.
class Localizer {
 public:
  // Where to search first: about the pose that the robot has if `odom` lies so.
  struct Leeway {
    double radius_m = 0;
    double height_m = 0;
    double heading = 0;
  };
  struct Hint {
    Pose map_from_odom;
    Leeway leeway;
    bool exact = false;  // See PoseSetting::exact_in_map.

    void Serialize(base::Archive archive) {
      archive.Lasting("map_from_odom", map_from_odom);
      archive.Lasting("radius_m", leeway.radius_m);
      archive.Lasting("height_m", leeway.height_m);
      archive.Lasting("heading", leeway.heading);
      archive.Lasting("exact", exact);
    }
  };

  Localizer() = default;
  explicit Localizer(const std::optional<Hint>& hint) : hint_(hint) {}

  // Returns where this segment has placed the robot, if it has.
  std::optional<Fit> Add(const PlaceMap& map, const Segment& segment);

  // In place of Add, when a mapper does the work. `found` is where that has put the segment's end.
  void Follow(const Segment& segment, const std::optional<Pose>& found);

  MapState state() const { return state_; }

  // Where the robot is, or was thought to be before it was lost. Nothing until it is first found.
  const std::optional<Placement>& placement() const { return placement_; }

  // If the last segment was fitted. Over a few metres the track then holds better than `odom`,
  // which sways whenever the estimator learns more of the vertical.
  const std::optional<Pose>& map_from_track() const { return map_from_track_; }

  void Serialize(base::Archive archive);

 private:
  std::optional<Fit> TakeOver(const PlaceMap& map, const Segment& segment);
  std::optional<Fit> Track(const PlaceMap& map, const Segment& segment);
  std::optional<Fit> Search(const PlaceMap& map, const Segment& segment, const Region& region);
  Region WhereToSearch(const Segment& segment) const;
  void Lose();

  MapState state_ = MapState::kSearching;
  std::optional<Placement> placement_;
  std::optional<Pose> map_from_track_;
  std::optional<Hint> hint_;
  std::vector<RegisteredScan> earlier_;  // Those of the segment before, while it searches.
  std::optional<Pose> proposed_;         // The map's frame from `odom`, by the last search alone.
  int failures_ = 0;                     // In a row, in this state.
  std::optional<uint32_t> around_;
  std::shared_ptr<Surroundings> surroundings_;  // Of that keyframe, and made again when missing.
};

}  // namespace surefoot::map
