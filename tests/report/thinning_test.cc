#include "client/report/thinning.h"

#include <gmock/gmock.h>

namespace surefoot::report {
namespace {

TEST(Thinning, AnHourKeepsEverySpikeAndSlip) {
  constexpr int kSamples = 1'800'000;
  const auto spike = [](int i) { return i % 100'003 == 7 ? (i % 2 == 0 ? 5. : -5.) : 0; };
  report::Series series;
  report::GaitRaster gait({"a", "b", "c", "d"});
  for (int i = 0; i < kSamples; ++i) {
    series.Add(0.002 * i, spike(i) + std::sin(i));
    gait.Add(0.002 * i, 0, spike(i) != 0 ? 2 : i / 100 % 2);
  }
  const std::vector<report::Point> points = series.Points();
  EXPECT_LE(points.size(), 2 * report::Series::kFine);
  for (int i = 7; i < kSamples; i += 100'003) {
    EXPECT_THAT(points, ::testing::Contains(report::Point{0.002 * i, spike(i) + std::sin(i)}));
    EXPECT_EQ(gait.gait().cells[0].at(static_cast<size_t>(0.002 * i / gait.gait().cell_s)), '2');
  }
  EXPECT_LT(gait.gait().cells[0].size(), kSamples / 6);
  EXPECT_GT(std::ranges::count(gait.gait().cells[0], '0'), gait.gait().cells[0].size() / 3);
}

}  // namespace
}  // namespace surefoot::report
