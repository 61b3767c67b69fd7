// The LiDAR's exact state. It stands apart so that only the checkpoint sees inside the maps.
#pragma once

#include "core/base/serialize_as.h"
#include "core/lidar/aided_odometry.h"
#include "core/lidar/independent_odometry.h"
#include "core/lidar/lidar_input.h"

namespace surefoot {

template <typename Archive>
void LidarInput::Maps::Serialize(Archive& archive) {
  const auto serialize = [&](std::shared_ptr<LidarOdometry>& odometry) {
    SerializeAs<AidedOdometry>(archive, odometry, config);
    SerializeAs<IndependentOdometry>(archive, odometry, config);
  };
  bool same = of_job == current;
  archive(same);
  serialize(current);
  same ? void(of_job = current) : serialize(of_job);
}

template <typename Archive>
void LidarInput::Serialize(Archive& archive) {
  bool waits = job_.has_value();
  archive(scans_, check_, mode_, out_, last_fused_, benched_, own_pose_, own_step_, weakened_,
          map_started_, fused_offset_, smeared_, print_, reckoned_at_print_, waits);
  if (!waits) return;
  if (!job_) job_ = ScanWork();
  archive(job_->scan, job_->sweep, job_->prior, job_->swing);
}

}  // namespace surefoot
