#pragma once

#include "core/base/archive.h"
#include "core/map/observation.h"
#include "core/map/segment.h"

namespace surefoot::map {

// Makes a map. New ground gets a keyframe. On ground that has one the robot is tied to that, and
// refreshes it, so the map grows with the ground and not with time. Where the track breaks, a new
// part begins. A copy is cheap, and shares nothing that changes.
class Mapper {
 public:
  Mapper() = default;

  // Adds to a map, none of which it will move. What it makes is a part of its own until Join.
  explicit Mapper(SharedMap given);

  // Right after Add, with where a localizer has found that segment's end in the given map.
  void Join(const Fit& fit, const Segment& segment);

  // Right after the first Join: treats the map as one that it has made itself, all of which may
  // move.
  void Adopt(const Segment& segment);

  void Add(const Segment& segment);

  // Null until it has a keyframe, and in a given map until it has joined that.
  SharedMap map() const { return joined_once_ ? map_ : nullptr; }
  bool started() const { return map_ != nullptr; }
  uint32_t part() const { return map_->keyframes[anchor_].part; }
  // Whether its part is none of the given map's.
  bool adrift() const;

  uint32_t loops() const { return loops_; }
  double spacing() const { return spacing_; }

  // The keyframe that the robot was last tied to.
  uint32_t anchor() const { return anchor_; }
  const Pose& anchor_from_track() const { return anchor_from_track_; }
  Pose MapFromTrack() const { return map_->keyframes[anchor_].pose * anchor_from_track_; }

  // Whether the last segment showed better than the estimator where the robot is.
  bool placed() const { return placed_; }
  bool on_given_ground() const { return tied_ && anchor_ < held_; }

  void Serialize(base::Archive archive);

 private:
  // In spacings: a keyframe covers the ground this near, can be recognised from this far, and is
  // too near over the links for a loop to it to say anything new.
  static constexpr double kCovers = 0.75;
  static constexpr double kSeenFrom = 1.5;
  static constexpr double kLinked = 8;
  void Start(Submap submap, const Pose& pose, uint32_t part, const Segment& segment, PlaceMap& map);
  void JoinByPose(const Segment& segment, PlaceMap& map);
  void JoinParts(const Fit& fit, const Segment& segment, PlaceMap& map);
  void Extend(Submap submap, const Observation& seen, const Segment& segment, PlaceMap& map);
  void FollowFrame(const Segment& segment, PlaceMap& map);
  void MoveIntoOwnWorld(const Segment& segment, PlaceMap& map);
  Pose PoseOf(const Segment& segment, const PlaceMap& map) const;  // Of its end, in the map.
  // These two are in mapper_loops.cc.
  std::optional<Fit> RegisterNearby(const PlaceMap& map, const Submap& submap, const Pose& expected,
                                    const std::vector<double>& ways) const;
  std::optional<Fit> FindLoop(const PlaceMap& map, const Submap& submap, const Pose& expected,
                              const std::vector<double>& ways);
  std::vector<uint32_t> KeyframesToRefresh(const Vector3& position, bool fits,
                                           const PlaceMap& map) const;
  bool IsCovered(const Vector3& position, const std::vector<double>& ways,
                 const PlaceMap& map) const;
  bool Tie(const Fit& fit, const Segment& segment, bool linked, PlaceMap& map);
  void Keep(Submap submap, const Segment& segment, PlaceMap& map);
  Link LinkTo(uint32_t keyframe, const Pose& pose) const;
  Link LoopTo(uint32_t keyframe, const Pose& keyframe_from_track) const;

  SharedMap map_;
  uint32_t held_ = 0;  // The first so many keyframes were given, and do not move.
  uint32_t frame_ = 0;
  uint32_t anchor_ = 0;
  Pose anchor_from_track_;
  double loose_m_ = 0;  // Since the anchor, as Link::length_m.
  double spacing_ = 0;
  bool tied_ = false;  // The last segment was recognised.
  bool placed_ = false;
  bool joined_once_ = true;
  // A loop that would move the robot far must be seen from several places: the map's frame from the
  // track's by it, and how often.
  Pose proposed_;
  int proposals_ = 0;
  uint32_t loops_ = 0;
  uint32_t relaxed_at_ = 0;  // The number of keyframes then.
};

}  // namespace surefoot::map
