#pragma once

#include "core/base/hand_over.h"
#include "core/types.h"

namespace surefoot {

// The `odom` pose of REP-105. It moves as the body is predicted to, leans gradually towards what
// legs and scans say, and never feels a jump of the world frame.
class OdomFrame {
 public:
  void Start(const Pose& world_from_body) { pose_ = world_from_body; }

  // The world pose has jumped from `before` to `after` while the body stayed where it was.
  void Absorb(const Pose& before, const Pose& after);

  // Goes back to an earlier `pose`, which from now on stands for `world_from_body`.
  void Hold(const Pose& pose, const Pose& world_from_body);

  // The body was predicted to move by `motion` over `dt`, and is now believed at `world_from_body`.
  // A motion that is only a guess is followed no faster than `most_speed`.
  void Follow(Pose motion, double dt, const Pose& world_from_body, double most_speed);

  const Pose& pose() const { return pose_; }

  void HandOver(Fields fields) {
    fields("odom_from_world", odom_from_world_);
    fields("pose", pose_);
  }

 private:
  Pose odom_from_world_;
  Pose pose_;
};

}  // namespace surefoot
