#pragma once

#include "core/base/archive.h"
#include "core/integrity/cross_check.h"

namespace surefoot::integrity {

// The velocity of ground that moves, as in a lift. When it starts or stops, the IMU feels a change
// of speed that the other sources do not. In between they all agree, though some are wrong. So the
// changes are summed, until one takes back those before it.
class Ride {
 public:
  // Takes each vote's gap between the IMU and what holds it, over the long window, and whether a
  // start or a stop is `felt` in it.
  void Follow(Stamp now, const Gap& gap, bool felt);

  // What the covariance must cover, in the world. Zero if the ground stands.
  Vector3 velocity() const;
  bool moves() const { return changing_ || !before_.isZero(0); }

  void Serialize(base::Archive archive) {
    archive.Lasting("before", before_);
    archive.Lasting("change", change_);
    archive.Lasting("changing", changing_);
    archive.Lasting("vertical", vertical_);
    archive.Lasting("changed_at", changed_at_);
  }

 private:
  void TrackChange(Stamp now, const Vector3& change, bool felt);
  Vector3 Sum() const;

  Vector3 before_ = Vector3::Zero();  // The sum of the changes that have ended.
  Vector3 change_ = Vector3::Zero();  // The one under way, at its largest.
  bool changing_ = false;
  bool vertical_ = false;
  Stamp changed_at_{};
};

}  // namespace surefoot::integrity
