#include "core/map/localizer.h"

#include "core/lie/so3.h"
#include "core/map/refresh.h"

namespace surefoot::map {
namespace {

constexpr size_t kTrackedPoints = 1500;

// From a seed that may be further out than this, the robot is searched for.
constexpr double kBasinM = 0.8;
// Segments in a row that fit nothing, before the robot is said to have left the map.
constexpr int kMissesToLeave = 2;

// A hint may be wrong, so it is given up after so many searches. Later ones are made less often.
constexpr int kEagerSearches = 6;
constexpr int kSegmentsPerSearch = 3;

// How far a robot that has only stumbled can be from where it was thought to be.
constexpr Localizer::Leeway kStumble = {.radius_m = 2, .height_m = 1, .heading = 0.5};
// Just enough to find it there. One that was carried off must soon be sought everywhere.
constexpr int kSearchesAfterStumble = 2;

// The IMU measures a lift's ride only to about this share of it.
constexpr double kRiseShare = 0.6;

constexpr double kFixStds = 4;
constexpr double kLeastFixRadiusM = 10;

// Someone who walks by would count as a landmark that the map lacks.
Submap StillScene(std::span<const RegisteredScan> scans, const Segment& segment) {
  return WithoutMovers(Submap::From(scans, segment.track_from_submap),
                       Observation(scans, segment.track_from_submap));
}

// A pose that was given may be of the wrong room, whose walls fit as well.
bool IsClearlyElsewhere(const PlaceMap& map, const Submap& scene, const Pose& hinted) {
  const std::vector<Fit> fits = Recognize(map, scene, {});
  return IsCertain(fits) && !Coincide(fits[0].pose, hinted);
}

}  // namespace

std::optional<Fit> Localizer::Add(const PlaceMap& map, const Segment& segment) {
  if (placement_) placement_->Advance(segment);
  if (segment.broken) {
    earlier_.clear();
    proposed_.reset();
    if (placed()) Lose();
    Ride(segment.rise_m);
  }
  if (state_ == MapState::kOffMap && IsOutbid(map, segment)) *this = Localizer();
  std::optional<Fit> fit;
  if (hint_ && std::exchange(hint_->exact, false) && !segment.broken) {
    fit = TakeOver(map, segment);
  } else if (placed()) {
    fit = Track(map, segment);
  } else if (failures_ < kEagerSearches || failures_ % kSegmentsPerSearch == 0 || proposed_) {
    fit = Search(map, segment, WhereToSearch(segment));
  }
  failures_ = fit ? 0 : failures_ + 1;
  map_from_track_.reset();
  if (fit) {
    state_ = MapState::kLocalized;
    part_ = map.keyframes[fit->keyframe].part;
    evidence_ = std::max(evidence_, fit->landmarks.evidence());
    storey_.reset();
    risen_m_ = 0;
    map_from_track_ = lie::Onto(placement_->map_from_submap(), fit->pose) * fit->pose *
                      segment.track_from_submap.Inverse();
  }
  if (state_ == MapState::kLocalized && failures_ >= kMissesToLeave) state_ = MapState::kOffMap;
  if (state_ == MapState::kOffMap && segment.fix) placement_->Update(*segment.fix);
  if (fit || (failures_ >= kEagerSearches && state_ != MapState::kAmbiguous)) hint_.reset();
  earlier_ = fit ? std::vector<RegisteredScan>() : segment.scans;
  return fit;
}

void Localizer::Follow(const Segment& segment, const Pose& pose, uint32_t part, bool recognized) {
  map_from_track_.reset();
  part_ = part;
  if (recognized || (placement_ && !placed())) {
    map_from_track_ = pose * segment.track_from_submap.Inverse();
    placement_ = Placement(pose, segment);
  } else if (placement_) {
    placement_->Advance(segment);
  }
  if (placement_) state_ = recognized ? MapState::kLocalized : MapState::kOffMap;
  hint_.reset();
  storey_.reset();
  risen_m_ = 0;
}

// Carries on from an exact hint as if the robot had been tracked up to there. It may have walked
// beyond the map, so the hint stands unless the map contradicts it.
std::optional<Fit> Localizer::TakeOver(const PlaceMap& map, const Segment& segment) {
  const Hint hint = *hint_;
  const Pose hinted = hint.map_from_odom * segment.odom_from_submap;
  placement_ = Placement(hinted, segment);
  state_ = MapState::kLocalized;
  if (std::optional<Fit> fit = Track(map, segment)) return fit;
  if (state_ == MapState::kLocalized)
    return Fit{.keyframe = map.Nearest(hinted.position, part_), .pose = hinted};
  *this = Localizer(hint);
  return std::nullopt;
}

std::optional<Fit> Localizer::Track(const PlaceMap& map, const Segment& segment) {
  const Region bounds = placement_->Bounds();
  const auto distance = [&](uint32_t k) {
    return (map.keyframes[k].pose.position - bounds.middle.position).norm();
  };
  if (state_ == MapState::kOffMap && bounds.radius_m > kBasinM) return Search(map, segment, bounds);
  const uint32_t nearest = map.Nearest(bounds.middle.position, part_);
  const Submap& mapped = *map.keyframes[nearest].submap;
  if (distance(nearest) > mapped.reach_m) return std::nullopt;
  if (!around_ || map.keyframes[*around_].part != part_ ||
      distance(*around_) > distance(nearest) + mapped.spacing()) {
    around_ = nearest;
    surroundings_.reset();
  }
  if (surroundings_ == nullptr) surroundings_ = std::make_shared<Surroundings>(map, *around_);

  const auto fit_of = [&](const Submap& submap) {
    return surroundings_->Register(submap, bounds.middle, bounds.radius_m / 4, kTrackedPoints);
  };
  Fit fit = fit_of(Submap::From(segment.scans, segment.track_from_submap));
  // Taking people out is slow, so it is done only when they may be what speaks against the map.
  if (fit.landmarks.evidence() < 0) fit = fit_of(StillScene(segment.scans, segment));
  // From off the mapped way, much is seen that the map has no word on.
  if (distance(nearest) < 2 * mapped.spacing() && IsRefuted(fit, segment)) {
    Lose();
    return std::nullopt;
  }
  if (!(state_ == MapState::kLocalized ? fit.plausible() : fit.convincing()) ||
      !bounds.Holds(fit.pose))
    return std::nullopt;
  placement_->Update(fit, map.keyframes[fit.keyframe].pose.rotation);
  return fit;
}

// In a like place only a landmark or two may be missing at a time, so they are summed for as long
// as each fit speaks against the place.
bool Localizer::IsRefuted(const Fit& fit, const Segment& segment) {
  if (fit.landmarks.evidence() >= 0) {
    matches_ = {};
    return fit.contradicted();
  }
  LandmarkMatches seen = fit.landmarks;
  seen.Move(segment.odom_from_submap);
  matches_.Add(seen);
  return fit.contradicted() || matches_.contradict();
}

// It takes two searches in a row in which one and the same pose fits. Where landmarks are few, it
// takes as many more as it needs to walk past enough of them.
std::optional<Fit> Localizer::Search(const PlaceMap& map, const Segment& segment,
                                     const Region& region) {
  std::vector<RegisteredScan> scans = earlier_;
  scans.insert(scans.end(), segment.scans.begin(), segment.scans.end());
  const Submap scene = StillScene(scans, segment);
  const std::vector<Fit> fits = Recognize(map, scene, region);
  const std::optional<Pose> before = std::exchange(proposed_, std::nullopt);
  const bool convincing = !fits.empty() && fits[0].convincing();
  const auto set_state = [&](MapState state) {
    if (state_ != MapState::kOffMap) state_ = state;
  };
  set_state(convincing ? MapState::kAmbiguous : MapState::kSearching);

  // Where it is known to be near, the robot need only fit, however much has changed there. The
  // place that it had before the track broke is no such knowledge.
  const bool guessed = hint_ && !hint_->given;
  const double needed = EvidenceNeededIn(guessed ? Region() : region);
  if (!IsOnlyFit(fits) || !(convincing || needed == 0)) return std::nullopt;

  const bool again = before && Coincide(*before * segment.odom_from_submap, fits[0].pose);
  proposed_ = lie::Onto(fits[0].pose, segment.odom_from_submap);
  if (const double evidence = Accumulate(fits[0], segment, again); needed > 0 && evidence < needed)
    return std::nullopt;
  if (hint_ && !IsCertain(fits) && IsClearlyElsewhere(map, scene, fits[0].pose)) {
    hint_.reset();
    proposed_.reset();
    return std::nullopt;
  }
  if (!again) {
    // Nothing is in doubt, and it waits only for the second search.
    set_state(MapState::kSearching);
    return std::nullopt;
  }
  proposed_.reset();
  matches_ = {};
  placement_ = Placement(fits[0].pose, segment);
  if (state_ != MapState::kOffMap) evidence_ = 0;
  return fits[0];
}

// Returns the evidence for a proposal. Blur and noise make landmarks too, so one counts only once
// two searches in a row have it. Earlier ones may add to what is seen now, but not make up for it.
double Localizer::Accumulate(const Fit& fit, const Segment& segment, bool again) {
  LandmarkMatches seen = fit.landmarks;
  seen.Move(segment.odom_from_submap);
  const LandmarkMatches confirmed = seen.AlsoIn(std::exchange(last_seen_, seen));
  if (!again) {
    matches_ = {};
    return seen.evidence();
  }
  matches_.Add(confirmed);
  return seen.evidence() < 0 ? seen.evidence()
                             : std::max(matches_.evidence(), confirmed.evidence());
}

// A robot that was placed wrongly soon seems to have left the map, where nothing contradicts it. So
// it is still searched for, and gives up its place for one with more evidence.
bool Localizer::IsOutbid(const PlaceMap& map, const Segment& segment) {
  if (failures_ % kSegmentsPerSearch != 0) return false;
  const std::vector<Fit> fits = Recognize(map, StillScene(segment.scans, segment), {});
  return IsCertain(fits) && fits[0].landmarks.evidence() > evidence_ &&
         (map.keyframes[fits[0].keyframe].part != part_ ||
          !placement_->Bounds().Holds(fits[0].pose));
}

Region Localizer::WhereToSearch(const Segment& segment) const {
  if (const std::optional<Hint>& hint = hint_ ? hint_ : storey_) {
    return {hint->map_from_odom * segment.odom_from_submap, hint->leeway.radius_m,
            hint->leeway.height_m, hint->leeway.heading};
  }
  // Beside walls a fix can be far out, so every other slow search does without it.
  if (!segment.fix || (failures_ >= kEagerSearches && failures_ / kSegmentsPerSearch % 2 == 1))
    return {};
  return {{.position = segment.fix->position},
          kLeastFixRadiusM + kFixStds * segment.fix->std.head<2>().norm()};
}

void Localizer::Lose() {
  state_ = MapState::kSearching;
  failures_ = kEagerSearches - kSearchesAfterStumble;
  hint_ = {placement_->map_from_odom(), kStumble};
}

// The next storey may look just like the last, so only heights that the ride allows are searched.
void Localizer::Ride(double rise_m) {
  if (rise_m == 0 || !placement_) {
    storey_.reset();
    risen_m_ = 0;
    return;
  }
  risen_m_ += rise_m;
  hint_.reset();
  storey_ = {
      placement_->map_from_odom(),
      {Region::kAny, std::max(kStumble.height_m, kRiseShare * std::abs(risen_m_)), Region::kAny}};
  storey_->map_from_odom.position.z() += risen_m_;
  failures_ = 0;
}

void Localizer::Serialize(base::Archive archive) {
  archive.Lasting("part", part_);
  archive.Lasting("evidence", evidence_);
  archive.Lasting("storey", storey_);
  archive.Lasting("risen_m", risen_m_);
  archive.Lasting("state", state_);
  archive.Lasting("placement", placement_);
  archive.Lasting("map_from_track", map_from_track_);
  archive.Lasting("hint", hint_);
  archive.Lasting("earlier", earlier_);
  archive.Lasting("proposed", proposed_);
  archive.Lasting("matches", matches_);
  archive.Lasting("last_seen", last_seen_);
  archive.Lasting("failures", failures_);
  archive.Lasting("around", around_);
}

}  // namespace surefoot::map
