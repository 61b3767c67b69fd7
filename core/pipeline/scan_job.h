#pragma once

#include <functional>
#include <memory>

#include "core/lidar/odometry.h"

namespace surefoot {

// Reads a monotonic clock. The core has none of its own, and its results never depend on this one.
using Stopwatch = std::function<std::chrono::nanoseconds()>;

struct ScanResult {
  bool dropped = false;  // There was no time to run the job.
  Registration registration;
  std::chrono::nanoseconds work{};
};

// The registration of one scan. It shares nothing with the pipeline that made it, so it may run on
// any thread while that pipeline carries on, or after it is gone.
struct ScanJob {
  ScanResult Run(const Stopwatch& stopwatch) const {
    const std::chrono::nanoseconds start = stopwatch();
    Registration registration = odometry->Add(scan, sweep, prior);
    return {false, std::move(registration), stopwatch() - start};
  }

  std::shared_ptr<LidarOdometry> odometry;
  Scan scan;
  Sweep sweep;
  MotionPrior prior;
};

}  // namespace surefoot
