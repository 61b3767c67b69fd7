#include <gmock/gmock.h>

#include <random>

#include "client/bridge/clocks.h"

namespace surefoot::testing {
namespace {

// A minute at 500 Hz, with messages that come when `arrival_s` says, and up to 2 ms later. Returns
// how far the stamp of each was from that moment.
template <typename Arrival>
std::vector<double> StampErrors(Arrival arrival_s) {
  bridge::ClockMap map;
  std::mt19937 random(1);
  std::vector<double> errors;
  Stamp last{};
  Stamp arrival{};
  for (int i = 0; i < 30'000; ++i) {
    const Stamp robot = FromSeconds(100 + 0.002 * i);
    const double due_s = 100 + arrival_s(0.002 * i);
    arrival =
        std::max(arrival, FromSeconds(due_s + std::uniform_real_distribution(0., 0.002)(random)));
    map.Add(robot, arrival);
    const Stamp stamp = map.ToRos(robot);
    EXPECT_GT(stamp, std::exchange(last, stamp));
    errors.push_back(Seconds(stamp) - due_s);
  }
  return errors;
}

auto IsWithin(double seconds) { return ::testing::Each(::testing::DoubleNear(0, seconds)); }

TEST(ClockMap, ARealRobotKeepsItsStampsThroughAStall) {
  const auto stalled = [](double time) {
    return time > 20 && time < 22.5 ? 22 + (time - 20) / 5 : time;
  };
  const std::vector<double> errors = StampErrors(stalled);
  for (int i = 0; i < std::ssize(errors); ++i)
    ASSERT_NEAR(errors[i] + stalled(0.002 * i), 0.002 * i, 1e-6) << i;
}

TEST(ClockMap, ASimulatorIsFollowedAtAnySpeed) {
  for (const double speed : {0.3, 0.8, 1.5}) {
    const std::vector<double> errors = StampErrors([&](double time) { return time / speed; });
    EXPECT_THAT(std::vector(errors.begin() + 4000, errors.end()), IsWithin(0.03)) << speed;
  }
}

TEST(ClockMap, AndAQuarterOfASecondAfterAPause) {
  const std::vector<double> errors =
      StampErrors([](double time) { return time / 0.8 + (time >= 20 ? 10 : 0); });
  EXPECT_THAT(std::vector(errors.begin() + 10'110, errors.end()), IsWithin(0.03));
}

}  // namespace
}  // namespace surefoot::testing
