#pragma once

#include <optional>

#include "core/base/ring.h"
#include "core/integrity/inertial.h"

namespace surefoot::integrity {

// A sudden fault shows over the short window, and a slow one over the long.
inline constexpr std::array<Stamp, 2> kWindows = {std::chrono::seconds(1), std::chrono::seconds(4)};

// How far apart two sources are in one quantity, over the window in which that is clearest.
struct Gap {
  double chi2 = 0;  // Squared Mahalanobis distance, of three degrees of freedom.
  Vector3 miss = Vector3::Zero();
  double seconds = 1;
  bool vertical = false;  // Whether most of the chi² is.
};

struct Disagreement {
  double chi2() const { return std::max(rotation.chi2, translation.chi2); }

  Gap rotation;
  Gap translation;
  Gap long_translation;  // Over the long window, whether that is the clearer or not.
};

// Compares the relative motion that any two sources saw over the last seconds.
class CrossCheck {
 public:
  // Each source's intervals come in order. The IMU gives its translation by the other Add.
  void Add(Sensor source, const Evidence& evidence);
  void Add(const InertialSolution::Interval& interval);

  void Forget(Sensor source);

  // The end of the source's last evidence.
  std::optional<Stamp> newest(Sensor source) const;

  // The IMU, if it is one of them, comes first.
  Disagreement Compare(Sensor a, Sensor b) const;

  void Serialize(base::Archive archive) { archive.Transient(tracks_, intervals_); }

 private:
  using Track = base::Ring<Evidence>;

  size_t LongWindowStart() const;  // Among the intervals.
  Gap CompareWithImu(Sensor source, Stamp window) const;

  PerSensor<Track> tracks_;
  base::Ring<InertialSolution::Interval> intervals_;
};

}  // namespace surefoot::integrity
