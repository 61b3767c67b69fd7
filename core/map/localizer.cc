#include "core/map/localizer.h"

#include "core/lie/so3.h"

namespace surefoot {
namespace {

constexpr size_t kTrackedPoints = 1500;

// From a seed that may be further out than this, the robot is searched for.
constexpr double kBasinM = 0.8;

// Stretches in a row that fit nothing, before the robot is said to have left the map.
constexpr int kMissesToLeave = 2;

// A hint may be wrong, so it is given up after so many searches. Later ones are made less often.
constexpr int kEagerSearches = 6;
constexpr int kStretchesPerSearch = 3;

// How far a robot that has only stumbled can be from where it was thought to be.
constexpr Localizer::Leeway kStumble = {.radius_m = 2, .height_m = 1, .heading = 0.5};
// Just enough to find it there. One that was carried off must soon be sought everywhere.
constexpr int kSearchesAfterStumble = 2;

constexpr double kFixStds = 4;
constexpr double kLeastFixRadiusM = 10;

}  // namespace

std::optional<Fit> Localizer::Add(const PlaceMap& map, const Stretch& stretch) {
  if (placement_) placement_->Advance(stretch);
  if (stretch.broken) {
    earlier_.clear();
    proposed_.reset();
    if (state_ >= MapState::kLocalized) Lose();
  }
  std::optional<Fit> fit;
  if (state_ >= MapState::kLocalized) {
    fit = Track(map, stretch);
  } else if (failures_ < kEagerSearches || failures_ % kStretchesPerSearch == 0 || proposed_) {
    fit = Search(map, stretch, WhereToSearch(stretch));
  }
  failures_ = fit ? 0 : failures_ + 1;
  map_from_track_.reset();
  if (fit) {
    state_ = MapState::kLocalized;
    map_from_track_ = Onto(placement_->map_from_place(), fit->pose) * fit->pose *
                      stretch.track_from_place.Inverse();
  }
  if (state_ == MapState::kLocalized && failures_ >= kMissesToLeave) state_ = MapState::kOffMap;
  if (state_ == MapState::kOffMap && stretch.fix) placement_->Update(*stretch.fix);
  if (fit || (failures_ >= kEagerSearches && state_ != MapState::kAmbiguous)) hint_.reset();
  earlier_ = fit ? std::vector<Glimpse>() : stretch.glimpses;
  return fit;
}

void Localizer::Follow(const Stretch& stretch, const std::optional<Pose>& found) {
  map_from_track_.reset();
  if (found) {
    map_from_track_ = *found * stretch.track_from_place.Inverse();
    placement_ = Placement(*found, stretch);
    state_ = MapState::kLocalized;
  } else if (placement_) {
    placement_->Advance(stretch);
    state_ = stretch.broken                   ? MapState::kSearching
             : state_ == MapState::kLocalized ? MapState::kOffMap
                                              : state_;
  }
}

std::optional<Fit> Localizer::Track(const PlaceMap& map, const Stretch& stretch) {
  const Region bounds = placement_->Bounds();
  const auto distance = [&](uint32_t k) {
    return (map.keyframes[k].pose.position - bounds.middle.position).norm();
  };
  if (state_ == MapState::kOffMap && bounds.radius_m > kBasinM) return Search(map, stretch, bounds);
  const uint32_t nearest = map.Nearest(bounds.middle.position);
  const Place& mapped = *map.keyframes[nearest].place;
  if (distance(nearest) > mapped.reach_m) return std::nullopt;
  if (!around_ || distance(*around_) > distance(nearest) + mapped.spacing()) {
    around_ = nearest;
    surroundings_.reset();
  }
  if (surroundings_ == nullptr) surroundings_ = std::make_shared<Surroundings>(map, *around_);

  const Fit fit = surroundings_->Register(Place::From(stretch.glimpses, stretch.track_from_place),
                                          bounds.middle, bounds.radius_m / 4, kTrackedPoints);
  // From off the mapped way, much is seen that the map has no word on.
  if (fit.contradicted() && distance(nearest) < 2 * mapped.spacing()) Lose();
  if (!(state_ == MapState::kLocalized ? fit.plausible() : fit.convincing()) ||
      !bounds.Holds(fit.pose))
    return std::nullopt;
  placement_->Update(fit, map.keyframes[fit.keyframe].pose.rotation);
  return fit;
}

// It takes two searches in a row that are certain of the same pose.
std::optional<Fit> Localizer::Search(const PlaceMap& map, const Stretch& stretch,
                                     const Region& region) {
  std::vector<Glimpse> glimpses = earlier_;
  glimpses.insert(glimpses.end(), stretch.glimpses.begin(), stretch.glimpses.end());
  const std::vector<Fit> fits =
      Recognize(map, Place::From(glimpses, stretch.track_from_place), region);
  const std::optional<Pose> before = std::exchange(proposed_, std::nullopt);
  const bool certain = IsCertain(fits);
  if (state_ != MapState::kOffMap) {
    state_ = !certain && !fits.empty() && fits[0].convincing() ? MapState::kAmbiguous
                                                               : MapState::kSearching;
  }
  if (!certain) return std::nullopt;
  if (!before || !Coincide(*before * stretch.odom_from_place, fits[0].pose)) {
    proposed_ = Onto(fits[0].pose, stretch.odom_from_place);
    return std::nullopt;
  }
  placement_ = Placement(fits[0].pose, stretch);
  return fits[0];
}

Region Localizer::WhereToSearch(const Stretch& stretch) const {
  if (hint_) {
    return {hint_->map_from_odom * stretch.odom_from_place, hint_->leeway.radius_m,
            hint_->leeway.height_m, hint_->leeway.heading};
  }
  // Beside walls a fix can be far out, so every other slow search does without it.
  if (!stretch.fix || (failures_ >= kEagerSearches && failures_ / kStretchesPerSearch % 2 == 1))
    return {};
  return {{.position = stretch.fix->position},
          kLeastFixRadiusM + kFixStds * stretch.fix->std.head<2>().norm()};
}

void Localizer::Lose() {
  state_ = MapState::kSearching;
  failures_ = kEagerSearches - kSearchesAfterStumble;
  hint_ = {placement_->map_from_odom(), kStumble};
}

void Localizer::HandOver(Fields fields) {
  fields("state", state_);
  fields("placement", placement_);
  fields("map_from_track", map_from_track_);
  fields("hint", hint_);
  fields("earlier", earlier_);
  fields("proposed", proposed_);
  fields("failures", failures_);
  fields("around", around_);
}

}  // namespace surefoot
