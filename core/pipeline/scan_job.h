#pragma once

#include <chrono>
#include <functional>
#include <memory>

namespace surefoot {

struct MapWork;
struct Registration;
struct ScanWork;

// Reads a monotonic clock. The core has none of its own, and its results never depend on this one.
using Stopwatch = std::function<std::chrono::nanoseconds()>;

struct ScanResult {
  bool dropped = false;  // There was no time to run the job.
  std::shared_ptr<Registration> registration;
  std::chrono::nanoseconds work{};
  std::shared_ptr<MapWork> map;
};

// The registration of one scan. It shares nothing with the pipeline that made it, so it may run on
// any thread while that pipeline carries on, or after it is gone. Run it once.
struct ScanJob {
  ScanResult Run(const Stopwatch& stopwatch) const;

  // With Config::map, some jobs are the map's. One may be out beside a scan's, and may take a
  // second. It can wait for a thread, but must not be dropped.
  bool of_map() const { return map != nullptr; }

  std::shared_ptr<const ScanWork> work;
  bool with_points = false;  // As LidarConfig::send_points, for this scan.
  std::shared_ptr<MapWork> map;
};

}  // namespace surefoot
