#pragma once

#include <optional>

#include "core/model/aiding_measurement.h"

namespace surefoot::pose {

// The noise of a stream of poses, from how each step differs from dead reckoning's. A step holds
// the noise of two poses and no offset, so a run of poses from the wrong marker shows in only two
// steps.
class PoseNoise {
 public:
  // `reckoned` is the body by dead reckoning, whose frame `world_from_track` turns into the poses'.
  void Add(const model::WorldPose& seen, const Pose& reckoned, const Matrix3& world_from_track);
  void Break() { last_.reset(); }

  // What to fuse a pose with, which states that deviation, or zero for none.
  double PositionStd(double stated) const;
  double RotationStd(double stated) const;

  void Serialize(base::Archive archive) {
    archive.Lasting("position", position_);
    archive.Lasting("rotation", rotation_);
    archive.Transient(last_);
  }

 private:
  struct Measured {
    // `miss` is of one step, and `std` what the pose was to be fused with.
    void Add(const Vector3& miss, double std);
    double StdFor(double stated, double unstated, double least) const;

    double variance = 0;
    double steps = 0;

    void Serialize(base::Archive archive) {
      archive.Lasting("variance", variance);
      archive.Lasting("steps", steps);
    }
  };
  struct Last {
    model::WorldPose seen;
    Pose reckoned;

    void Serialize(base::Archive archive) { archive.Transient(seen, reckoned); }
  };

  Measured position_;
  Measured rotation_;
  std::optional<Last> last_;
};

}  // namespace surefoot::pose
