#include "core/map/mapper.h"

#include <algorithm>

#include "core/lie/so3.h"
#include "core/map/pose_graph.h"
#include "core/pipeline/pipeline.h"

namespace surefoot::map {
namespace {

// In spacings: a keyframe covers the ground this near, can be recognised from this far, and is too
// near over the links for a loop to it to say anything new.
constexpr double kCovers = 0.75;
constexpr double kSeenFrom = 1.5;
constexpr double kLinked = 8;

// The most that odometry is believed to drift, beyond a start, as a share of the way. Identical
// places are told apart by nothing else.
constexpr double kLeastDriftM = 0.4;
constexpr double kDriftShare = 0.02;
constexpr double kHeightShare = 0.007;
constexpr double kLeastHeading = 3 * kRadiansPerDegree;
constexpr double kHeadingPerM = 0.04 * kRadiansPerDegree;
// Indoors the next floor may look the same, however long the way.
constexpr double kIndoorReachM = 25;
constexpr double kHalfStoreyM = 1.2;

// Within so small a region no place repeats, so the robot need not be searched for.
constexpr double kUnmistakableM = 1;
constexpr int kProposalsForALoop = 2;

// Of a submap that is registered to a keyframe.
constexpr double kTieStdM = 0.015;
constexpr double kTieRotationStd = 0.002;

// The estimator's errors last for several keyframes, so each counts for less.
constexpr double kLastingErrors = 3;
constexpr double kLeastTiltStd = 0.002;
constexpr double kLeastGraphFixStdM = 0.02;

Region RegionAfter(double way_m, const Pose& expected, const Submap& submap) {
  return {expected, kLeastDriftM + kDriftShare * way_m,
          std::min(kLeastDriftM + kHeightShare * way_m,
                   submap.reach_m < kIndoorReachM ? kHalfStoreyM : Region::kAny),
          kLeastHeading + kHeadingPerM * way_m};
}

Keyframe KeyframeOf(Submap submap, const Pose& pose, const Segment& segment) {
  Keyframe keyframe = {std::make_shared<const Submap>(std::move(submap)), pose,
                       kLastingErrors * std::max(segment.tilt_std, kLeastTiltStd), segment.fix};
  if (keyframe.fix)
    keyframe.fix->std = kLastingErrors * keyframe.fix->std.cwiseMax(kLeastGraphFixStdM);
  return keyframe;
}

}  // namespace

Mapper::Mapper(SharedMap map, const Fit& fit, const Segment& segment)
    : map_(std::move(map)),
      held_(map_->keyframes.size()),
      anchor_(fit.keyframe),
      anchor_from_track_(map_->keyframes[anchor_].pose.Inverse() * fit.pose *
                         segment.track_from_submap.Inverse()),
      spacing_(map_->keyframes[anchor_].submap->spacing()),
      tied_(true),
      placed_(true),
      relaxed_at_(held_) {}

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
  Submap submap = Submap::From(segment.scans, segment.track_from_submap);
  spacing_ = submap.spacing();
  if (map_ == nullptr) {
    frame_ = segment.frame;
    anchor_from_track_ = segment.track_from_submap.Inverse();
    map_ = std::make_shared<const PlaceMap>(PlaceMap{
        {KeyframeOf(std::move(submap), segment.own_from_submap, segment)}, {}, segment.origin});
    return;
  }
  PlaceMap map = *map_;
  if (held_ == 0) FollowFrame(segment, map);
  loose_m_ += segment.length_m;
  const Pose expected =
      map.keyframes[anchor_].pose * anchor_from_track_ * segment.track_from_submap;
  const std::vector<double> ways = map.WaysFrom(anchor_);

  const std::optional<Fit> fit = FindAgain(map, submap, expected, ways);
  tied_ = fit && Tie(*fit, segment, ways[fit->keyframe] + loose_m_ < kLinked * spacing_, map);

  // Where nothing can be recognised, as in a bare corridor, a second pass is kept but no third.
  const Vector3 at =
      (map.keyframes[anchor_].pose * anchor_from_track_ * segment.track_from_submap).position;
  int covers = 0;
  for (size_t k = 0; k < map.keyframes.size(); ++k) {
    if ((map.keyframes[k].pose.position - at).norm() <
        kCovers * std::min(spacing_, map.keyframes[k].submap->spacing()))
      covers += tied_ || ways[k] < kLinked * spacing_ ? 2 : 1;
  }
  if (covers < 2) Keep(std::move(submap), segment, map);

  const bool relaxes = segment.last || map.keyframes.size() >= relaxed_at_ + 10 + relaxed_at_ / 20;
  if (relaxes) {
    Relax(held_, map);
    relaxed_at_ = map.keyframes.size();
  }
  placed_ = (loops_ > 0 || held_ > 0) && (tied_ || relaxes);
  map_ = std::make_shared<const PlaceMap>(std::move(map));
}

// The map's frame is the world, so it goes where GPS or a pose that was set has put that.
void Mapper::FollowFrame(const Segment& segment, PlaceMap& map) {
  if (std::exchange(frame_, segment.frame) != segment.frame) MoveIntoOwnWorld(segment, map);
  if (segment.origin) map.origin = segment.origin;
}

void Mapper::MoveIntoOwnWorld(const Segment& segment, PlaceMap& map) {
  const Pose change =
      lie::Onto(segment.own_from_submap, MapFromTrack() * segment.track_from_submap);
  for (Keyframe& keyframe : map.keyframes) {
    keyframe.pose = change * keyframe.pose;
    keyframe.fix.reset();
  }
  map.origin.reset();
  proposals_ = 0;
}

std::optional<Fit> Mapper::FindAgain(const PlaceMap& map, const Submap& submap,
                                     const Pose& expected, const std::vector<double>& ways) {
  const int proposals = std::exchange(proposals_, 0);
  const auto region_of = [&](uint32_t k) {
    return RegionAfter(std::min(ways[k], Region::kAny) + loose_m_, expected, submap);
  };
  const auto is_far = [&](uint32_t k) { return region_of(k).radius_m > kUnmistakableM; };

  // Near over the links, and not just the keyframe that it has come from.
  std::optional<uint32_t> near;
  double nearest_m = kSeenFrom * spacing_;
  std::optional<Region> region;
  for (uint32_t k = 0; k < map.keyframes.size(); ++k) {
    const Vector3& position = map.keyframes[k].pose.position;
    const double distance = (position - expected.position).norm();
    if (is_far(k)) {
      const Region own = region_of(k);
      if (own.Holds({expected.rotation, position}, kSeenFrom * spacing_) &&
          (!region || own.radius_m < region->radius_m))
        region = own;
    } else if (distance < nearest_m &&
               (distance < kCovers * spacing_ || ways[k] + loose_m_ >= kLinked * spacing_)) {
      near = k;
      nearest_m = distance;
    }
  }
  if (near) {
    const Region small = region_of(*near);
    Fit fit =
        Surroundings(map, *near).Register(submap, expected, kLeastDriftM / 2, kRegisteredPoints);
    if (fit.convincing() && fit.constraints.count == 6 && small.Holds(fit.pose)) return fit;
  }
  if (!region) return std::nullopt;

  const std::vector<Fit> fits = Recognize(map, submap, *region, is_far);
  if (!IsCertain(fits) || !region_of(fits[0].keyframe).Holds(fits[0].pose)) return std::nullopt;
  // If the scene repeats nearby, the robot may be in a copy that the map does not have yet.
  if (!Coincide(fits[0].pose, expected)) {
    const double around_m = 2 * region->radius_m + 2 * submap.reach_m;
    for (const Fit& other :
         Recognize(map, submap, {expected, around_m, 6 * kHalfStoreyM, 2 * region->heading})) {
      if (!Coincide(other.pose, expected) && !Coincide(other.pose, fits[0].pose) &&
          Rivals(other, fits[0]))
        return std::nullopt;
    }
  }
  proposals_ = proposals > 0 && Coincide(proposed_ * expected, fits[0].pose) ? proposals + 1 : 1;
  proposed_ = lie::Onto(fits[0].pose, expected);
  if (proposals_ < kProposalsForALoop && !Coincide(fits[0].pose, expected)) return std::nullopt;
  proposals_ = 0;
  return fits[0];
}

bool Mapper::Tie(const Fit& fit, const Segment& segment, bool linked, PlaceMap& map) {
  const Pose found_from_track =
      map.keyframes[fit.keyframe].pose.Inverse() * fit.pose * segment.track_from_submap.Inverse();
  if (!linked && fit.keyframe != anchor_ && std::max(anchor_, fit.keyframe) >= held_) {
    Link loop = LinkTo(fit.keyframe, anchor_from_track_ * found_from_track.Inverse());
    loop.translation_std = std::hypot(loop.translation_std, kTieStdM);
    loop.rotation_std = std::hypot(loop.rotation_std, kTieRotationStd);
    loop.loop = true;
    if (!CloseLoop(loop, held_, map)) return false;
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
  map.keyframes.push_back(
      KeyframeOf(std::move(submap), map.keyframes[anchor_].pose * pose, segment));
  anchor_ = map.links.back().to;
  anchor_from_track_ = segment.track_from_submap.Inverse();
  loose_m_ = 0;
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
  std::string bytes = map_ != nullptr ? WriteMap(*map_) : "";
  archive.Lasting("map", bytes);
  if (archive.reading() && !bytes.empty()) {
    const absl::StatusOr<SharedMap> map = ReadMap(bytes);
    if (!map.ok()) throw std::runtime_error(std::string(map.status().message()));
    map_ = *map;
  }
  archive.Lasting("held", held_);
  archive.Lasting("frame", frame_);
  archive.Lasting("anchor", anchor_);
  archive.Lasting("anchor_from_track", anchor_from_track_);
  archive.Lasting("loose_m", loose_m_);
  archive.Lasting("spacing", spacing_);
  archive.Lasting("tied", tied_);
  archive.Lasting("placed", placed_);
  archive.Lasting("proposed", proposed_);
  archive.Lasting("proposals", proposals_);
  archive.Lasting("loops", loops_);
  archive.Lasting("relaxed_at", relaxed_at_);
}

}  // namespace surefoot::map
