#pragma once

#include <optional>

#include "core/health/monitor.h"
#include "core/model/sensor_input.h"
#include "core/odometry/pose_noise.h"
#include "core/odometry/vote.h"
#include "core/robot/mounts.h"
#include "core/timing/inbox.h"

namespace surefoot {

// Fuses another program's poses. Their frame is a block of the state that drifts, so only their
// motion counts, and the frame is laid anew whenever they jump or have been left out.
class OdometryInput final : public SensorInput {
 public:
  OdometryInput(const Config& config, const Mounts& mounts, Monitor& monitor, Output& output);

  // Returns false, and counts the pose as rejected, if it is impossible.
  bool Screen(const OdometryPose& pose);
  void Add(const OdometryPose& pose) { poses_.Push(pose); }

  std::optional<Stamp> Next() const override { return poses_.Next(); }
  void Fuse(Estimator& estimator, Reckoning& reckoning) override;
  void Describe(const Reckoning& reckoning, Estimate& estimate) const override;
  void Reset(bool clock) override;

  void HandOver(Fields fields);

 private:
  // A pose as the body's, beside what was reckoned for the same moment.
  struct Sighting {
    OdometryPose sent;
    Pose frame_from_body;
    Pose predicted;
    Pose on_feet;

    void HandOver(Fields fields) {
      fields("sent", sent);
      fields("frame_from_body", frame_from_body);
      fields("predicted", predicted);
      fields("on_feet", on_feet);
    }
  };

  Sighting SightingOf(const OdometryPose& sent, const State& state,
                      const Reckoning& reckoning) const;
  void Take(const Sighting& now, Belief belief, Estimator& estimator, Reckoning& reckoning);
  bool Outvoted(const Sighting& now, const Pose& step, Belief& belief, Estimator& estimator,
                const Reckoning& reckoning);
  MapPose ToAid(const Sighting& now, const Sighting& before) const;
  void Account(const Sighting& now, const Sighting& before, const State& state,
               const Reckoning& reckoning);

  OdometryConfig config_;
  const Mounts& mounts_;
  Monitor& monitor_;
  Output& output_;

  Inbox<OdometryPose> poses_;
  std::optional<Sighting> last_;
  bool anchored_ = false;  // Whether the frame in the state holds for the last pose.
  PoseNoise noise_;
  OdometryVote vote_;
  Pose path_;      // Its steps end to end, without the jumps.
  int jumps_ = 0;  // In a row.
  Stamp benched_until_ = -kMaxStamp;

  // Since the last fix, in the world: how far it has led away from the legs, and how far it has
  // carried the estimate without them.
  uint32_t fixes_ = 0;
  Vector3 disputed_ = Vector3::Zero();
  double alone_m_ = 0;
};

}  // namespace surefoot
