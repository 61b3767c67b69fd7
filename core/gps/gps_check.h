#pragma once

#include <deque>

#include "core/gps/offset_vote.h"
#include "core/health/monitor.h"
#include "core/model/dead_reckoning.h"

namespace surefoot {

// Looks for fixes that are offset in time, which shows when the speed changes.
class GpsCheck {
 public:
  GpsCheck(const GpsConfig& config, Monitor& monitor) : config_(config), monitor_(monitor) {}

  void Add(Stamp stamp, const Vector3& antenna, const DeadReckoning& track);

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(fixes_, offset_);
  }

 private:
  const GpsConfig& config_;
  Monitor& monitor_;
  std::deque<StampedPose> fixes_;
  OffsetVote offset_;
};

}  // namespace surefoot
