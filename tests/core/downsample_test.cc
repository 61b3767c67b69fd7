#include "core/lidar/downsample.h"

#include <gtest/gtest.h>

#include <set>

#include "core/lidar/voxel.h"
#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

TEST(Downsampler, GivesEveryVoxelOfAScanAndFewOfThemTwice) {
  Scenario scenario =
      Scenario::Load(Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 0.3}));
  int scans = 0;
  scenario.Edit<Scan>(0, 1, [&](Scan& scan) {
    lidar::CleanScan({}, scan);
    for (const float size : {0.1F, 0.3F, 1.F}) {
      const auto voxels = [&](const std::vector<ScanPoint>& points) {
        std::set<uint64_t> keys;
        for (const ScanPoint& p : points)
          keys.insert(lidar::KeyOf(lidar::CellOf({p.x, p.y, p.z}, 1 / size)));
        return keys;
      };
      const std::set<uint64_t> all = voxels(scan.points);
      std::vector<ScanPoint> thinned;
      for (const auto thin : {&lidar::Downsampler::Firsts, &lidar::Downsampler::Centroids}) {
        (lidar::Downsampler().*thin)(scan.points, size, thinned);
        EXPECT_TRUE(voxels(thinned) == all) << size;
        EXPECT_LT(thinned.size(), all.size() * 102 / 100) << size;
      }
    }
    ++scans;
  });
  EXPECT_GE(scans, 2);
}

}  // namespace
}  // namespace surefoot::testing
