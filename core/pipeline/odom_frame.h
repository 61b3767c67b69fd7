#pragma once

#include "core/base/public_types.h"
#include "core/estimate.h"
#include "core/measurements.h"

namespace surefoot::pipeline {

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

  // Carries on from where another session's `odom` was, and is as unsure as its `world`.
  void TakeOver(const PoseSetting& setting, const Pose& world_from_body);

  const Pose& pose() const { return pose_; }

  // What `odom` leans towards. It takes in every jump of the world.
  const Pose& odom_from_world() const { return odom_from_world_; }

  // Gives an estimate that is otherwise complete its odom_covariance.
  void Describe(Estimate& estimate);

  void Serialize(base::Archive archive) {
    archive.Lasting("odom_from_world", odom_from_world_);
    archive.Lasting("pose", pose_);
    archive.Lasting("frame", frame_);
    archive.Lasting("anchor", anchor_);
    archive.Lasting("anchored_with", anchored_with_);
    archive.Lasting("carried", carried_);
    archive.Lasting("least", least_);
    archive.Lasting("variances", variances_);
  }

 private:
  Pose odom_from_world_;
  Pose pose_;

  // Where the world lay in `odom` when the world frame was last replaced, or much better known.
  uint32_t frame_ = 0;
  Pose anchor_;
  double anchored_with_ = 0;  // The variance of the world's heading then.
  // Variances along the ground, in height and in heading: `odom`'s at that time, the least that the
  // world's have been since, and `odom`'s now.
  Vector3 carried_ = Vector3::Zero();
  Vector3 least_ = Vector3::Zero();
  Vector3 variances_ = Vector3::Zero();
};

}  // namespace surefoot::pipeline
