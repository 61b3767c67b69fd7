#include "client/report/thinning.h"

#include <gmock/gmock.h>

namespace surefoot::report {
namespace {

TEST(Thinning, AnHourKeepsEverySpikeAndTheTrueShareOfSlip) {
  constexpr int kSamples = 1'800'000;
  const auto spike = [](int i) { return i % 100'003 == 7 ? (i % 2 == 0 ? 5. : -5.) : 0; };
  report::Series series;
  report::GaitRaster gait({"a"});
  for (int i = 0; i < kSamples; ++i) {
    series.Add(0.002 * i, spike(i) + std::sin(i));
    gait.Add(0.002 * i, std::array{i % 25 < 2         ? v1::FOOT_STATE_SLIPPING
                                   : i / 100 % 2 == 0 ? v1::FOOT_STATE_CONTACT
                                                      : v1::FOOT_STATE_SWING});
  }
  const std::vector<report::Point> points = series.Points();
  EXPECT_LE(points.size(), 2 * report::Series::kFine);
  for (int i = 7; i < kSamples; i += 100'003)
    EXPECT_THAT(points, ::testing::Contains(report::Point{0.002 * i, spike(i) + std::sin(i)}));
  const auto share_of = [](const std::string& digits) {
    double sum = 0;
    for (const char digit : digits) sum += digit == ' ' ? 0 : (digit - '0') / 9.;
    return sum / static_cast<double>(digits.size());
  };
  const Gait drawn = gait.gait();
  EXPECT_LT(drawn.slip[0].size(), kSamples / 3);
  EXPECT_NEAR(share_of(drawn.slip[0]), 0.08, 0.001);
  EXPECT_NEAR(share_of(drawn.contact[0]), 0.46, 0.001);
}

TEST(Thinning, ALineIsBrokenAtAGapAndNotAtALowRate) {
  for (const double period : {0.002, 1.}) {
    report::Series series(16);
    for (int i = 0; i < 1000; ++i) {
      if (i < 400 || i >= 430) series.Add(period * i, i);
    }
    const std::vector<report::Point> points = series.Points();
    const auto is_break = [](const report::Point& point) { return std::isnan(point[1]); };
    ASSERT_EQ(std::ranges::count_if(points, is_break), 1);
    const auto gap = std::ranges::find_if(points, is_break);
    EXPECT_EQ(std::prev(gap)->at(1), 399);
    EXPECT_EQ(std::next(gap)->at(1), 430);
  }
}

TEST(Thinning, AWallStandsOutFromAFloorUnderACeiling) {
  report::TopView view;
  for (const double z : {-0.01, 0.01, 2.99, 3.01}) view.Add({0.05, 0.05, z});
  for (int i = 0; i < 15; ++i) view.Add({1.05, 0.05, 0.2 * i});
  EXPECT_THAT(view.map().cells,
              ::testing::UnorderedElementsAre(std::array{0, 0, 0}, std::array{10, 0, 9}));
}

}  // namespace
}  // namespace surefoot::report
