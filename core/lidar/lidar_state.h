// The LiDAR's exact state. It stands apart so that only the checkpoint sees inside the maps.
#pragma once

#include "core/base/serialize_as.h"
#include "core/lidar/aided_odometry.h"
#include "core/lidar/independent_odometry.h"
#include "core/lidar/lidar_input.h"

namespace surefoot {

template <typename Archive>
void LidarInput::Serialize(Archive& archive) {
  const auto serialize = [&](std::shared_ptr<LidarOdometry>& odometry) {
    SerializeAs<AidedOdometry>(archive, odometry, config_);
    SerializeAs<IndependentOdometry>(archive, odometry, config_);
  };
  archive(scans_, check_, mode_, out_, last_fused_, benched_, own_pose_, own_step_, weakened_,
          map_started_, fused_offset_, smeared_, print_, reckoned_at_print_);
  serialize(odometry_);

  bool waits = job_.has_value();
  bool on_current_map = job_ && job_->odometry == odometry_;
  archive(waits, on_current_map);
  if (!waits) return;
  if (!job_) job_ = ScanWork{on_current_map ? odometry_ : nullptr};
  archive(job_->scan, job_->sweep, job_->prior);
  if (!on_current_map) serialize(job_->odometry);
}

}  // namespace surefoot
