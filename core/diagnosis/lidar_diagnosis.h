#pragma once

#include <optional>

#include "core/base/ring.h"
#include "core/diagnosis/clock_search.h"
#include "core/model/dead_reckoning.h"

namespace surefoot::diagnosis {

// Looks for the reason why a LiDAR disagrees with the gyro and the legs: another clock, another
// mounting, or a left-handed frame. It lays the motion from scan to scan on the last hundred
// seconds of dead reckoning.
class LidarDiagnosis {
 public:
  LidarDiagnosis();

  // Takes in the dead reckoning up to `now`.
  void Follow(const model::DeadReckoning& track, Stamp now);

  // What the LiDAR saw of the body's motion between two of its own stamps.
  struct Seen {
    Stamp from{};
    Stamp to{};
    Pose motion;
    bool translates = false;  // Whether both it and the legs can tell the translation.
    // Whether it was registered without the estimator's help. Deskewing with a wrong clock or
    // mounting hides most of that in a single scan, though not over a stride.
    bool unaided = false;
    Stamp sweep{};

    void Serialize(base::Archive archive) {
      archive.Transient(from, to, motion, translates, unaided, sweep);
    }
  };
  void Add(const Seen& seen);
  void ForgetScans() { seen_.Clear(); }

  // At most one of these is set, and only if the motions then fit well.
  struct Finding {
    std::optional<double> offset_s;
    std::optional<Matrix3> rotation;  // To be applied to the mounting, in the body frame.
    bool mirrored = false;
  };
  // `offset_s` is what is now added to the LiDAR's stamps. It takes some milliseconds.
  Finding Look(double offset_s) const;

  void Serialize(base::Archive archive) { archive.Transient(sums_, end_, seen_); }

 private:
  // Turns and translations from scan to scan, and then over strides.
  std::array<Series, 4> ToSeries() const;
  Vector6 SumAt(Stamp stamp) const;

  // The sums of the body's small motions in its own frame, at evenly spaced stamps up to `end_`.
  base::Ring<Vector6> sums_;
  Stamp end_{};
  base::Ring<Seen> seen_;
};

}  // namespace surefoot::diagnosis
