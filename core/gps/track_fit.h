#pragma once

#include <deque>
#include <optional>

#include "core/model/aids.h"

namespace surefoot {

// Finds the heading by laying the antenna's track, from legs or LiDAR, over its fixes.
class TrackFit {
 public:
  struct Alignment {
    Pose earth_from_world;
    double yaw_std = 0;
    // The middle of the track, about which that doubt turns it, and its deviation over a fix's.
    Vector3 pivot = Vector3::Zero();
    double pivot_share = 1;
  };

  // `antenna` is where odometry puts it at the fix's stamp. Answers once the heading is known.
  // `noise_share` is the part of the fix's variance that does not wander.
  std::optional<Alignment> Add(const Vector3& antenna, const PositionFix& fix, double noise_share);

  // How far this fix has leapt from the last one, if that is far more than odometry explains.
  Vector3 JumpTo(const Vector3& antenna, const PositionFix& fix) const;

  void Clear() { pairs_.clear(); }

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(pairs_);
  }
  void HandOver(Fields fields) { fields.Carry(pairs_); }

 private:
  struct Pair {
    Stamp stamp{};
    Vector3 odometry;
    Vector3 fix;
    double variance = 0;

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(stamp, odometry, fix, variance);
    }
    void HandOver(Fields fields) {
      fields("stamp", stamp);
      fields("odometry", odometry);
      fields("fix", fix);
      fields("variance", variance);
    }
  };
  struct Fit {
    Alignment alignment;
    double radius = 0;  // The root mean squares of the track's spread, the misfit and the noise.
    double misfit = 0;
    double noise = 0;
  };

  Fit Solve() const;

  std::deque<Pair> pairs_;
};

}  // namespace surefoot
