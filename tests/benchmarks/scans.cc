// All work on a scan, on one thread, beside PCL's ICP.
#include <benchmark/benchmark.h>
#include <pcl/filters/voxel_grid.h>
#include <pcl/point_types.h>
#include <pcl/registration/icp.h>

#include <map>
#include <random>

#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

// Null if it needs recordings that are absent.
const Scenario* Scene(const std::string& name) {
  static std::map<std::string, Scenario> scenes;
  if (!scenes.contains(name)) {
    const fs::path log = name == "kitti"
                             ? Recordings() / "data/kitti-drive"
                             : Simulated({.world = name == "indoor" ? sim::WorldKind::kIndoor
                                                                    : sim::WorldKind::kOutdoor,
                                          .seconds = 20});
    if (!fs::exists(log)) return nullptr;
    scenes.emplace(name, Scenario::Load(log, {.gps = false}));
  }
  return &scenes.at(name);
}

void OurScan(benchmark::State& state, const std::string& name, LidarMode mode) {
  if (Scene(name) == nullptr) return state.SkipWithError("the recordings are absent");
  Scenario scenario = *Scene(name);
  scenario.config.lidar.mode = mode;
  for ([[maybe_unused]] auto each : state)
    state.SetIterationTime(Play(scenario).summary.icp_ms_per_scan / 1000);
}

// The 114,000 points of a 64-beam scan. Of eight scans, one has to search for the car's speed.
void FullScan(benchmark::State& state) {
  const fs::path log = Recordings() / "formats/kitti-raw";
  if (!fs::exists(log)) return state.SkipWithError("the recordings are absent");
  const Scenario scenario = Scenario::Load(log, {.gps = false});
  for ([[maybe_unused]] auto each : state)
    state.SetIterationTime(Play(scenario).summary.icp_ms_per_scan / 1000);
}
BENCHMARK(FullScan)->UseManualTime()->Iterations(10)->Unit(benchmark::kMillisecond);

// Outdoors, with each point repeated as often as the argument says, a centimetre or so apart.
void DenseScan(benchmark::State& state) {
  Scenario scenario = *Scene("outdoor");
  std::mt19937 random(1);
  std::uniform_real_distribution<float> off(-0.01F, 0.01F);
  scenario.Edit<Scan>(0, 1e10, [&](Scan& scan) {
    for (const ScanPoint& p : std::exchange(scan.points, {})) {
      scan.points.push_back(p);
      for (int i = 1; i < state.range(0); ++i)
        scan.points.push_back({p.x + off(random), p.y + off(random), p.z + off(random), p.time});
    }
  });
  for ([[maybe_unused]] auto each : state)
    state.SetIterationTime(Play(scenario).summary.icp_ms_per_scan / 1000);
}
BENCHMARK(DenseScan)->Arg(1)->Arg(10)->UseManualTime()->Iterations(2)->Unit(
    benchmark::kMillisecond);

// Scan to scan, thinned to half a metre, and seeded with the last motion.
void PclScan(benchmark::State& state, const std::string& name) {
  if (Scene(name) == nullptr) return state.SkipWithError("the recordings are absent");
  using Cloud = pcl::PointCloud<pcl::PointXYZ>;
  for ([[maybe_unused]] auto each : state) {
    const auto start = std::chrono::steady_clock::now();
    Cloud::Ptr previous;
    Eigen::Matrix4f motion = Eigen::Matrix4f::Identity();
    int scans = 0;
    for (const Measurement& measurement : Scene(name)->measurements) {
      const auto* scan = std::get_if<Scan>(&measurement);
      if (scan == nullptr) continue;
      const auto cloud = std::make_shared<Cloud>();
      for (const ScanPoint& point : scan->points) cloud->push_back({point.x, point.y, point.z});
      pcl::VoxelGrid<pcl::PointXYZ> grid;
      grid.setLeafSize(0.5, 0.5, 0.5);
      grid.setInputCloud(cloud);
      grid.filter(*cloud);
      if (previous != nullptr) {
        pcl::IterativeClosestPoint<pcl::PointXYZ, pcl::PointXYZ> icp;
        icp.setMaxCorrespondenceDistance(2);
        icp.setInputSource(cloud);
        icp.setInputTarget(previous);
        Cloud aligned;
        icp.align(aligned, motion);
        motion = icp.getFinalTransformation();
      }
      previous = cloud;
      ++scans;
    }
    state.SetIterationTime(Seconds(std::chrono::steady_clock::now() - start) / scans);
  }
}

[[maybe_unused]] const bool kRegistered = [] {
  for (const std::string name : {"indoor", "outdoor", "kitti"}) {
    for (auto* each : {benchmark::RegisterBenchmark(("PclScan/" + name).c_str(), PclScan, name),
                       benchmark::RegisterBenchmark(("AidedScan/" + name).c_str(), OurScan, name,
                                                    LidarMode::kAided),
                       benchmark::RegisterBenchmark(("IndependentScan/" + name).c_str(), OurScan,
                                                    name, LidarMode::kIndependent)}) {
      each->UseManualTime()->Iterations(2)->Unit(benchmark::kMillisecond);
    }
  }
  return true;
}();

}  // namespace
}  // namespace surefoot::testing
