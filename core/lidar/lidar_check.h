#pragma once

#include <deque>

#include "core/health/monitor.h"
#include "core/health/offset_vote.h"
#include "core/model/dead_reckoning.h"

namespace surefoot {

// Looks for a LiDAR that is turned otherwise than configured, or offset in time.
class LidarCheck {
 public:
  LidarCheck(const LidarConfig& config, Monitor& monitor) : config_(config), monitor_(monitor) {}

  // Takes each registered pose of the body. Without legs the dead reckoning's speed comes from the
  // LiDAR itself, so only turns are compared.
  void Add(const StampedPose& in_map, bool starts_map, bool has_legs, const DeadReckoning& track);

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(poses_, offset_, correlation_, energy_, votes_);
  }

 private:
  void JudgeMounting();

  const LidarConfig& config_;
  Monitor& monitor_;
  std::deque<StampedPose> poses_;
  OffsetVote offset_;

  // Sums over pairs of a motion by dead reckoning and the same by the LiDAR.
  Matrix3 correlation_ = Matrix3::Zero();
  double energy_ = 0;
  int votes_ = 0;
};

}  // namespace surefoot
