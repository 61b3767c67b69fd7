#include "core/pipeline/scan_job.h"

#include "core/lidar/odometry.h"
#include "core/map/map_work.h"

namespace surefoot {
namespace {

// The scan of a LiDAR whose joints had stayed at zero.
Scan Steadied(const ScanWork& work) {
  Scan scan = work.scan;
  lidar::Points points;
  lidar::Deskew(scan.points, scan.stamp, work.sweep, work.swing, points);
  for (size_t i = 0; i < points.size(); ++i)
    scan.points[i] = {points[i].x(), points[i].y(), points[i].z(), scan.points[i].time};
  return scan;
}

// In the body frame. Of a dense scan, an even sample.
lidar::Points CloudOf(const Scan& scan, const ScanWork& work) {
  constexpr size_t kMostPoints = 20'000;
  std::vector<Pose> path = work.prior.path;
  for (Pose& pose : path) pose = pose * work.prior.body_from_lidar;
  lidar::Points cloud;
  lidar::Deskew(lidar::Evenly(scan.points, kMostPoints), scan.stamp, work.sweep, path, cloud);
  return cloud;
}

}  // namespace

ScanResult ScanJob::Run(const Stopwatch& stopwatch) const {
  const std::chrono::nanoseconds start = stopwatch();
  if (of_map()) {
    map->Run();
    return {.work = stopwatch() - start, .map = map};
  }
  lidar::MotionPrior prior = work->prior;
  prior.with_points = prior.with_points || with_points;
  const auto add = [&](const Scan& scan) {
    Registration result = work->odometry->Add(scan, work->sweep, prior);
    if (work->with_cloud && result.rejection.empty()) result.cloud = CloudOf(scan, *work);
    return result;
  };
  auto registration =
      std::make_shared<Registration>(work->swing.empty() ? add(work->scan) : add(Steadied(*work)));
  return {false, std::move(registration), stopwatch() - start};
}

}  // namespace surefoot
