#include "core/map/mapper.h"

#include <algorithm>

#include "core/lie/so3.h"
#include "core/map/pose_graph.h"
#include "core/map/refresh.h"

namespace surefoot::map {
namespace {

// A scan is compared with the keyframes this near. The errors of those further off could carve a
// wall away.
constexpr double kRefreshedM = 20;

// A fix this good places a part.
constexpr double kPlacingFixStdM = 1;

// Of a submap that is registered to a keyframe.
constexpr double kTieStdM = 0.015;
constexpr double kTieRotationStd = 0.002;

// The estimator's errors last for several keyframes, so each counts for less.
constexpr double kLastingErrors = 3;
constexpr double kLeastTiltStd = 0.002;
constexpr double kLeastGraphFixStdM = 0.02;

Keyframe KeyframeOf(Submap submap, const Pose& pose, uint32_t part, const Segment& segment) {
  Keyframe keyframe = {std::make_shared<const Submap>(std::move(submap)), pose,
                       kLastingErrors * std::max(segment.tilt_std, kLeastTiltStd),
                       part == 0 ? segment.fix : std::nullopt, part};
  if (keyframe.fix)
    keyframe.fix->std = kLastingErrors * keyframe.fix->std.cwiseMax(kLeastGraphFixStdM);
  return keyframe;
}

}  // namespace

Mapper::Mapper(SharedMap given)
    : map_(std::move(given)),
      held_(map_->keyframes.size()),
      joined_once_(false),
      relaxed_at_(held_) {}

bool Mapper::adrift() const {
  return std::ranges::none_of(std::span(map_->keyframes).first(held_),
                              [&](const Keyframe& each) { return each.part == part(); });
}

void Mapper::Join(const Fit& fit, const Segment& segment) {
  PlaceMap map = *map_;
  JoinParts(fit, segment, map);
  // Keyframes that it made while it searched, on ground that the map has, would make the file grow
  // with each round. Before the first join no scan's report names them, so they can be dropped.
  if (!std::exchange(joined_once_, true)) {
    std::vector<bool> covered(map.keyframes.size());
    for (size_t k = held_; k < covered.size(); ++k) {
      const Keyframe& made = map.keyframes[k];
      covered[k] = std::ranges::any_of(
          map.Around(made.pose.position, made.part, kCovers * made.submap->spacing()),
          [&](uint32_t other) { return other < held_; });
    }
    map.Remove(covered);
  }
  tied_ = placed_ = true;
  map_ = std::make_shared<const PlaceMap>(std::move(map));
}

void Mapper::Adopt(const Segment& segment) {
  held_ = 0;
  frame_ = segment.frame;
  if (!segment.origin) return;
  // GPS has already put the estimator's world on the Earth.
  PlaceMap map = *map_;
  MoveIntoOwnWorld(segment, map);
  map.origin = segment.origin;
  map_ = std::make_shared<const PlaceMap>(std::move(map));
}

void Mapper::Add(const Segment& segment) {
  const Observation seen(segment.scans, segment.track_from_submap);
  Submap submap = WithoutMovers(Submap::From(segment.scans, segment.track_from_submap), seen);
  spacing_ = submap.spacing();
  PlaceMap map = map_ != nullptr ? *map_ : PlaceMap{.origin = segment.origin};
  if (map.keyframes.size() == held_ && (held_ == 0 || !joined_once_)) {
    frame_ = segment.frame;
    Start(std::move(submap), segment.own_from_submap, held_ == 0 ? 0 : map.UnusedPart(), segment,
          map);
  } else if (segment.broken) {
    if (held_ == 0 && !segment.posed && !segment.fix) FollowFrame(segment, map);
    Pose guess = PoseOf(segment, map);
    guess.position.z() += segment.rise_m;
    Start(std::move(submap), guess, map.UnusedPart(), segment, map);
    if (held_ == 0) JoinByPose(segment, map);
  } else {
    if (held_ == 0) JoinByPose(segment, map);
    if (held_ == 0) FollowFrame(segment, map);
    Extend(std::move(submap), seen, segment, map);
  }

  const bool relaxes = segment.last || map.keyframes.size() >= relaxed_at_ + 10 + relaxed_at_ / 20;
  if (relaxes) {
    Relax(held_, map);
    relaxed_at_ = map.keyframes.size();
  }
  placed_ = (loops_ > 0 || held_ > 0) && (tied_ || relaxes) && map.keyframes[anchor_].part == 0;
  map_ = std::make_shared<const PlaceMap>(std::move(map));
}

void Mapper::Start(Submap submap, const Pose& pose, uint32_t part, const Segment& segment,
                   PlaceMap& map) {
  anchor_ = map.keyframes.size();
  anchor_from_track_ = segment.track_from_submap.Inverse();
  map.keyframes.push_back(KeyframeOf(std::move(submap), pose, part, segment));
  loose_m_ = 0;
  tied_ = false;
  proposals_ = 0;
}

void Mapper::Extend(Submap submap, const Observation& seen, const Segment& segment, PlaceMap& map) {
  loose_m_ += segment.length_m;
  const std::vector<double> ways = map.WaysFrom(anchor_);
  const std::optional<Fit> near = RegisterNearby(map, submap, PoseOf(segment, map), ways);
  // The robot was placed wrongly in the given map, so it is searched for again.
  if (near && near->keyframe < held_ && near->contradicted())
    return Start(std::move(submap), PoseOf(segment, map), map.UnusedPart(), segment, map);

  const bool fits_nearby = near && near->plausible();
  const std::optional<Fit> fit = fits_nearby && near->constraints.count == 6
                                     ? near
                                     : FindLoop(map, submap, PoseOf(segment, map), ways);
  if (fit) proposals_ = 0;
  tied_ = fit && Tie(*fit, segment, ways[fit->keyframe] + loose_m_ < kLinked * spacing_, map);

  const Pose pose = PoseOf(segment, map);
  const std::vector<uint32_t> refreshed =
      KeyframesToRefresh(pose.position, tied_ || fits_nearby, map);
  Carve(seen, pose, refreshed, map);
  if (!IsCovered(pose.position, ways, map)) {
    Keep(std::move(submap), segment, map);
  } else if (!refreshed.empty()) {
    AddChanges(seen, submap, pose, refreshed, map);
  }
}

Pose Mapper::PoseOf(const Segment& segment, const PlaceMap& map) const {
  return map.keyframes[anchor_].pose * anchor_from_track_ * segment.track_from_submap;
}

// Only those whose place against the robot is known well: over a short way of links and, if they
// were given, by a fit.
std::vector<uint32_t> Mapper::KeyframesToRefresh(const Vector3& position, bool fits,
                                                 const PlaceMap& map) const {
  const std::vector<double> ways = map.WaysFrom(anchor_, kLinked * spacing_ + kRefreshedM);
  std::vector<uint32_t> near = map.Around(position, map.keyframes[anchor_].part, kRefreshedM);
  std::erase_if(near, [&](uint32_t k) { return std::isinf(ways[k]) || (k < held_ && !fits); });
  return near;
}

// A keyframe of an earlier pass that the robot is not tied to may not be where it seems. So where
// nothing can be recognised, as in a bare corridor, a second pass is kept but no third.
bool Mapper::IsCovered(const Vector3& position, const std::vector<double>& ways,
                       const PlaceMap& map) const {
  int earlier_passes = 0;
  for (const uint32_t k : map.Around(position, map.keyframes[anchor_].part, kCovers * spacing_)) {
    const Keyframe& keyframe = map.keyframes[k];
    if ((keyframe.pose.position - position).norm() >= kCovers * keyframe.submap->spacing())
      continue;
    if (tied_ || ways[k] < kLinked * spacing_) return true;
    ++earlier_passes;
  }
  return earlier_passes >= 2;
}

// In a map of its own, the estimator's world is the map's frame once a pose or a fix has placed it.
void Mapper::JoinByPose(const Segment& segment, PlaceMap& map) {
  const uint32_t part = map.keyframes[anchor_].part;
  const bool fixed = segment.fix && segment.fix->std.head<2>().maxCoeff() < kPlacingFixStdM;
  if (part == 0 || !(segment.posed || fixed)) return;
  map.MovePart(part, lie::Onto(segment.own_from_submap, PoseOf(segment, map)));
  // If these are the first fixes, it is the earlier ground whose place is not known.
  const bool had_fixes = std::ranges::any_of(
      map.keyframes, [](const Keyframe& each) { return each.part == 0 && each.fix; });
  if (!segment.posed && !had_fixes) map.RenamePart(0, map.UnusedPart());
  map.RenamePart(part, 0);
  frame_ = segment.frame;
  if (segment.origin) map.origin = segment.origin;
}

// Of the two parts, the later one moves.
void Mapper::JoinParts(const Fit& fit, const Segment& segment, PlaceMap& map) {
  const Pose found_from_track =
      map.keyframes[fit.keyframe].pose.Inverse() * fit.pose * segment.track_from_submap.Inverse();
  const uint32_t own = map.keyframes[anchor_].part;
  const uint32_t other = map.keyframes[fit.keyframe].part;
  if (own != other) {
    const Pose other_from_own = lie::Onto(fit.pose, PoseOf(segment, map));
    map.MovePart(std::max(own, other), own > other ? other_from_own : other_from_own.Inverse());
    map.RenamePart(std::max(own, other), std::min(own, other));
    map.links.push_back(LoopTo(fit.keyframe, found_from_track));
  }
  anchor_ = fit.keyframe;
  anchor_from_track_ = found_from_track;
  loose_m_ = 0;
}

// The map's frame is the world, so it goes where GPS or a pose that was set has put that.
void Mapper::FollowFrame(const Segment& segment, PlaceMap& map) {
  if (std::exchange(frame_, segment.frame) != segment.frame) MoveIntoOwnWorld(segment, map);
  if (segment.origin && map.keyframes[anchor_].part == 0) map.origin = segment.origin;
}

void Mapper::MoveIntoOwnWorld(const Segment& segment, PlaceMap& map) {
  map.ChangeFrame(lie::Onto(segment.own_from_submap, MapFromTrack() * segment.track_from_submap));
  proposals_ = 0;
}

bool Mapper::Tie(const Fit& fit, const Segment& segment, bool linked, PlaceMap& map) {
  if (map.keyframes[fit.keyframe].part != map.keyframes[anchor_].part) {
    JoinParts(fit, segment, map);
    ++loops_;
    return true;
  }
  const Pose found_from_track =
      map.keyframes[fit.keyframe].pose.Inverse() * fit.pose * segment.track_from_submap.Inverse();
  if (!linked && fit.keyframe != anchor_ && std::max(anchor_, fit.keyframe) >= held_) {
    if (!CloseLoop(LoopTo(fit.keyframe, found_from_track), held_, map)) return false;
    ++loops_;
    relaxed_at_ = map.keyframes.size();
  }
  anchor_ = fit.keyframe;
  anchor_from_track_ = found_from_track;
  loose_m_ = 0;
  return true;
}

void Mapper::Keep(Submap submap, const Segment& segment, PlaceMap& map) {
  const Pose pose = anchor_from_track_ * segment.track_from_submap;
  map.links.push_back(LinkTo(map.keyframes.size(), pose));
  map.keyframes.push_back(KeyframeOf(std::move(submap), map.keyframes[anchor_].pose * pose,
                                     map.keyframes[anchor_].part, segment));
  anchor_ = map.links.back().to;
  anchor_from_track_ = segment.track_from_submap.Inverse();
  loose_m_ = 0;
}

Link Mapper::LoopTo(uint32_t keyframe, const Pose& keyframe_from_track) const {
  Link loop = LinkTo(keyframe, anchor_from_track_ * keyframe_from_track.Inverse());
  loop.translation_std = std::hypot(loop.translation_std, kTieStdM);
  loop.rotation_std = std::hypot(loop.rotation_std, kTieRotationStd);
  loop.loop = true;
  return loop;
}

Link Mapper::LinkTo(uint32_t keyframe, const Pose& pose) const {
  const double length_m = std::max({loose_m_, pose.position.norm(), 1.});
  return {anchor_,
          keyframe,
          {lie::Orthonormalized(pose.rotation), pose.position},
          Segment::kTranslationDriftM * std::sqrt(length_m),
          Segment::kRotationDrift * std::sqrt(length_m),
          length_m};
}

void Mapper::Serialize(base::Archive archive) {
  SerializeMap(archive["map"], map_);
  archive.Lasting("held", held_);
  archive.Lasting("frame", frame_);
  archive.Lasting("anchor", anchor_);
  archive.Lasting("anchor_from_track", anchor_from_track_);
  archive.Lasting("loose_m", loose_m_);
  archive.Lasting("spacing", spacing_);
  archive.Lasting("tied", tied_);
  archive.Lasting("placed", placed_);
  archive.Lasting("joined_once", joined_once_);
  archive.Lasting("proposed", proposed_);
  archive.Lasting("proposals", proposals_);
  archive.Lasting("loops", loops_);
  archive.Lasting("relaxed_at", relaxed_at_);
}

}  // namespace surefoot::map
