// Finding a submap in a map. Its walls are laid over each keyframe's, at every heading and
// translation: first coarsely with a few of them, and the best again finely with all. What is left
// is registered.
#pragma once

#include <functional>

#include "core/map/surroundings.h"

namespace surefoot::map {

// Of a submap, to check a match by.
inline constexpr size_t kRegisteredPoints = 4000;

// Where a submap may be. The default is anywhere.
struct Region {
  static constexpr double kAny = 1e9;

  bool Holds(const Pose& pose, double slack_m = 0) const;

  Pose middle;
  double radius_m = kAny;
  double height_m = kAny;
  double heading = kAny;
};

// The distinct poses in the region at which the submap fits, the best first. Only the keyframes for
// which `wanted` holds are searched.
std::vector<Fit> Recognize(
    const PlaceMap& map, const Submap& submap, const Region& region,
    const std::function<bool(uint32_t)>& wanted = [](uint32_t) { return true; });

// Whether `other` fits so nearly as well that chance could have chosen between them.
bool Rivals(const Fit& other, const Fit& best);

// Whether the first of the fits is plausible, fixed in every direction, and without a rival.
bool IsOnlyFit(std::span<const Fit> fits);

// The evidence that tells a fit from a like place in the region that is not mapped.
double EvidenceNeededIn(const Region& region);

// Whether the only fit is also convincing, and has that evidence.
bool IsCertain(std::span<const Fit> fits, const Region& region = {});

// Whether two poses are near enough to be one answer.
bool Coincide(const Pose& a, const Pose& b);

}  // namespace surefoot::map
