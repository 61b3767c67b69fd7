#pragma once

#include <optional>

#include "core/integrity/integrity.h"
#include "core/model/sensor_input.h"
#include "core/pose/ballot.h"
#include "core/pose/pose_noise.h"
#include "core/robot/articulated_extrinsics.h"
#include "core/timing/inbox.h"
#include "core/world/track_fit.h"

namespace surefoot::pose {

// Fuses absolute poses: of motion capture, a surveyed marker, a total station or UWB. The first
// ones align `world` with their frame.
class PoseInput final : public model::SensorInput {
 public:
  PoseInput(const Config& config, const robot::ArticulatedExtrinsics& mounts, world::Anchor& anchor,
            integrity::Integrity& integrity, health::Monitor& monitor, Output& output);

  // Returns false, and counts the pose as rejected, if it is impossible.
  bool Screen(const AbsolutePose& pose);
  void Add(const AbsolutePose& pose) { poses_.Push(pose); }

  std::optional<Stamp> Next() const override { return poses_.Next(); }
  void Fuse(model::Estimator& estimator, const model::Reckoning& reckoning) override;
  void Retract(model::Step& step) const override;
  void Describe(const model::Reckoning& /*reckoning*/, Estimate& estimate) const override {
    estimate.placed = placed();
  }
  void Reset(bool clock) override;

  // Whether `world` is in the poses' frame.
  bool placed() const { return ballot_.has_support(); }

  void Serialize(base::Archive archive);

 private:
  // A pose, and where dead reckoning then had the body.
  struct Witnessed {
    model::WorldPose seen;
    Pose reckoned;

    void Serialize(base::Archive archive) { archive.Transient(seen, reckoned); }
  };

  model::WorldPose ToMeasurement(const AbsolutePose& sent) const;
  void Take(const model::WorldPose& seen, const model::Belief& belief, model::Estimator& estimator,
            const model::Reckoning& reckoning);
  void FuseInPlace(const model::WorldPose& seen, double test_ratio, model::Estimator& estimator);
  // For a pose that `world` is not aligned with. Returns whether it has been.
  bool TryToAlign(const model::WorldPose& seen, const model::Belief& belief, double miss_m,
                  model::Estimator& estimator);
  // These two reject the pose if it fails.
  bool WinsVote(const model::WorldPose& seen, const model::Belief& belief, double miss_m,
                const std::optional<world::Alignment>& alignment);
  bool IsLevel(const model::WorldPose& seen, const model::Belief& before,
               const model::Belief& aligned);
  bool GpsContradicts(double miss_m) const;
  void CountAsUsed();
  std::optional<world::Alignment> AlignmentOf(const model::WorldPose& seen,
                                              const model::Belief& belief);
  void Witness(const model::WorldPose& seen, const model::Belief& belief,
               const model::Reckoning& reckoning);

  PoseConfig config_;
  const robot::ArticulatedExtrinsics& articulation_;
  world::Anchor& anchor_;
  integrity::Integrity& integrity_;
  health::Monitor& monitor_;
  Output& output_;

  timing::Inbox<AbsolutePose> poses_;
  world::TrackFit track_fit_;
  Ballot ballot_;
  PoseNoise noise_;
  std::optional<Witnessed> last_;
};

}  // namespace surefoot::pose
