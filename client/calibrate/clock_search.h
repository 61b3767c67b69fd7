// Finds a sensor's clock and rotation together, with no guess at either.
#pragma once

#include <functional>
#include <optional>
#include <span>

#include "core/types.h"

namespace surefoot::calibrate {

// A rotation or a translation that a sensor saw between two of its stamps, along its own axes.
struct Change {
  Stamp from{};
  Stamp to{};
  Vector3 vector = Vector3::Zero();
};

// The same quantity, summed from any start, on the IMU's clock.
struct Reference {
  Stamp begin{};
  Stamp end{};
  std::function<Vector3(Stamp)> sum;
  Stamp blur{};         // The sensor sees its mean over this long.
  bool drifts = false;  // Then it fits at some other time a little better by chance.
};

struct ClockFit {
  double offset_s = 0;                     // To be added to the sensor's stamps.
  Matrix3 rotation = Matrix3::Identity();  // From its axes to the reference's.
};

// Tries every offset at which most of the two overlap. What is `set` stands unless something else
// fits clearly better. Nothing if the set clock does not fit, and no other is clearly the best.
std::optional<ClockFit> FindClock(std::span<const Change> changes, const Reference& reference,
                                  const ClockFit& set);

}  // namespace surefoot::calibrate
