#pragma once

#include "core/base/public_types.h"

namespace surefoot::timing {

// Finds the scans or fixes that a driver repeats. At rest a sensor may well say the same again, so
// a repeat is stale only once the body has moved.
class Staleness {
 public:
  // `print` is any number that the message's values give, and `place` is where dead reckoning had
  // the sensor at its stamp. Returns how far that has moved since the values were new.
  double MovedSinceNew(double print, const Vector3& place) {
    if (std::exchange(print_, print) != print) place_ = place;
    return (place - place_).norm();
  }

  // Dead reckoning has only drifted, and the sensor is still where it was.
  void Excuse(const Vector3& place) { place_ = place; }

  void Serialize(base::Archive archive) { archive.Transient(print_, place_); }

 private:
  std::optional<double> print_;
  Vector3 place_ = Vector3::Zero();
};

}  // namespace surefoot::timing
