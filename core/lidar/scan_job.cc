#include "core/pipeline/scan_job.h"

#include "core/lidar/odometry.h"

namespace surefoot {

ScanResult ScanJob::Run(const Stopwatch& stopwatch) const {
  const std::chrono::nanoseconds start = stopwatch();
  auto registration =
      std::make_shared<Registration>(work->odometry->Add(work->scan, work->sweep, work->prior));
  return {false, std::move(registration), stopwatch() - start};
}

}  // namespace surefoot
