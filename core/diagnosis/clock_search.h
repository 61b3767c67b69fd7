// Finds a sensor's clock, and its rotation with it, by laying the motion that it saw on a
// reference.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "core/types.h"

namespace surefoot::diagnosis {

// A rotation or a translation that a sensor saw between two of its stamps, along its own axes.
struct Change {
  Stamp from{};
  Stamp to{};
  Vector3 vector = Vector3::Zero();
};

// One quantity as the sensor saw it, and as the reference has it.
struct Series {
  std::vector<Change> changes;
  std::function<Vector3(Stamp)> sum;  // The reference's, from any start, on the IMU's clock.
};

// What the series have in common.
struct Reference {
  Stamp begin{};
  Stamp end{};
  Stamp blur{};         // The sensor sees the mean over this long.
  bool drifts = false;  // Then it fits at some other time a little better by chance.
};

struct ClockFit {
  double offset_s = 0;                     // To be added to the sensor's stamps.
  Matrix3 rotation = Matrix3::Identity();  // From its axes to the reference's.
};

// Sums over pairs of a reference's vector a and the sensor's b.
struct Correlation {
  // The sum of |a - R b|².
  double Misfit(const Matrix3& rotation) const {
    return energy - 2 * rotation.cwiseProduct(products).sum();
  }

  // The rotation with the least misfit, which is the one nearest to `set` if there are several.
  Matrix3 BestRotation(const Matrix3& set) const;

  Matrix3 products = Matrix3::Zero();  // Of a b^T.
  double energy = 0;                   // Of |a|² + |b|².
};

// Over the changes that the reference covers at this offset.
Correlation Correlate(const Series& series, const Reference& reference, double offset_s);

// Tries every offset at which most of the two overlap. What is `set` stands unless something else
// fits clearly better. Nothing if the set clock does not fit, and no other is clearly the best.
enum class Unknown : uint8_t { kOffset, kOffsetAndRotation };
std::optional<ClockFit> FindClock(std::span<const Series> series, const Reference& reference,
                                  const ClockFit& set, Unknown unknown);

}  // namespace surefoot::diagnosis
