#pragma once

#include <deque>
#include <optional>

#include "core/base/archive.h"
#include "core/model/aiding_measurement.h"

namespace surefoot::world {

// Finds the heading by laying the track of an antenna or a marker, from odometry, over its fixes.
class TrackFit {
 public:
  struct Heading {
    Pose new_from_own;
    double yaw_std = 0;
    // The middle of the track, about which an error of that heading turns it, and its deviation
    // over a fix's.
    Vector3 pivot = Vector3::Zero();
    double pivot_share = 1;
  };

  // Odometry's heading drifts, so fixes are forgotten after `memory`.
  explicit TrackFit(Stamp memory) : memory_(memory) {}

  // `antenna` is where odometry puts it at the fix's stamp. Answers once the heading is known.
  // `noise_share` is the part of the fix's variance that does not wander.
  std::optional<Heading> Add(const Vector3& antenna, const model::PositionFix& fix,
                             double noise_share);

  // How far this fix has leapt from the last one, if that is far more than odometry explains.
  Vector3 JumpTo(const Vector3& antenna, const model::PositionFix& fix) const;

  void Clear() { pairs_.clear(); }

  void Serialize(base::Archive archive) { archive.Carry(pairs_); }

 private:
  struct Pair {
    Stamp stamp{};
    Vector3 odometry;
    Vector3 fix;
    double variance = 0;

    void Serialize(base::Archive archive) {
      archive.Lasting("stamp", stamp);
      archive.Lasting("odometry", odometry);
      archive.Lasting("fix", fix);
      archive.Lasting("variance", variance);
    }
  };
  struct Fit {
    Heading heading;
    double radius = 0;  // The root mean squares of the track's spread, the misfit and the noise.
    double misfit = 0;
    double noise = 0;
  };

  Fit Solve() const;

  Stamp memory_;
  std::deque<Pair> pairs_;
};

}  // namespace surefoot::world
