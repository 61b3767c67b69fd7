#pragma once

#include "core/base/archive.h"
#include "core/map/placement.h"

namespace surefoot::map {

// Finds the robot in a given map, and keeps it there. A copy is cheap; only one may be added to.
//
// Until it is placed it searches: about a hint, else on the storey that a lift led to, else by a
// fix or everywhere. Once localised it tracks, until the track breaks or the map refutes the place.
// Off the map it looks within the placement's bounds, and gives way to a place with more evidence.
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
    bool given = false;  // By the user, and not by the robot's own guess.

    void Serialize(base::Archive archive) {
      archive.Lasting("map_from_odom", map_from_odom);
      archive.Lasting("radius_m", leeway.radius_m);
      archive.Lasting("height_m", leeway.height_m);
      archive.Lasting("heading", leeway.heading);
      archive.Lasting("exact", exact);
      archive.Lasting("given", given);
    }
  };

  Localizer() = default;
  explicit Localizer(const std::optional<Hint>& hint) : hint_(hint) {}

  // Returns where this segment has placed the robot, if it has.
  std::optional<Fit> Add(const PlaceMap& map, const Segment& segment);

  // In place of Add, when a mapper does the work. That has put the segment's end at `pose`, in a
  // part, and has `recognized` the given map's ground there or not.
  void Follow(const Segment& segment, const Pose& pose, uint32_t part, bool recognized);

  uint32_t part() const { return part_; }  // That it is in, or was last.
  MapState state() const { return state_; }
  bool placed() const { return state_ == MapState::kLocalized || state_ == MapState::kOffMap; }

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
  double Accumulate(const Fit& fit, const Segment& segment, bool again);
  bool IsRefuted(const Fit& fit, const Segment& segment);
  bool IsOutbid(const PlaceMap& map, const Segment& segment);
  void Lose();
  void Ride(double rise_m);

  MapState state_ = MapState::kSearching;
  std::optional<Placement> placement_;
  std::optional<Pose> map_from_track_;
  std::optional<Hint> hint_;
  std::vector<RegisteredScan> earlier_;  // Those of the segment before, while it searches.
  std::optional<Pose> proposed_;         // The map's frame from `odom`, by the last search alone.
  LandmarkMatches matches_;    // In `odom`: those that speak for a proposal, or against a place.
  LandmarkMatches last_seen_;  // Likewise, by the last search alone.
  int failures_ = 0;           // In a row, in this state.
  uint32_t part_ = 0;
  double evidence_ = 0;         // The most that a fit has had since the robot was found.
  std::optional<Hint> storey_;  // Where a lift has taken it. Unlike a hint, it is never given up.
  double risen_m_ = 0;
  std::optional<uint32_t> around_;
  std::shared_ptr<Surroundings> surroundings_;  // Of that keyframe, and made again when missing.
};

}  // namespace surefoot::map
