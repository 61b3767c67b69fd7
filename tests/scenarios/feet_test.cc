// Feet that are not balls: wheels and soles.
#include <gmock/gmock.h>

#include "core/lie/so3.h"
#include "tests/support/puppet.h"
#include "tests/support/walks.h"

namespace surefoot::testing {
namespace {

constexpr double kWheelRadius = 0.09;

// It stands for 2 s, and then speeds up to 1 m/s.
double Driven(double t) {
  const double going = std::max(t - 2, 0.);
  return going - std::tanh(going);
}

// Around a circle of this radius on a plane of this slope. Wheels that step carry on turning.
Puppet Cart(double radius, double slope, bool steers, bool steps) {
  const Matrix3 plane = lie::ExpSo3({0, -slope, 0});
  const auto body = [=](double t) {
    const double angle = Driven(t) / radius;
    return Pose{plane} * Pose{lie::YawRotation(angle),
                              {radius * std::sin(angle), radius * (1 - std::cos(angle)), 0.4}};
  };
  const auto foot = [=](int i, double t) {
    const Vector3 hub(i < 2 ? 0.25 : -0.25, i % 2 == 0 ? 0.15 : -0.15, kWheelRadius - 0.4);
    const Eigen::Vector2d travel(1 - hub.y() / radius, hub.x() / radius);
    const double phase = std::fmod(t / 0.6 + (i == 0 || i == 3 ? 0 : 0.5), 1) / 0.4;
    const bool lifted = steps && t > 3 && phase < 1;
    const double lift = lifted ? 0.05 * Ease(2 * std::min(phase, 1 - phase)) : 0;
    return PuppetFoot{body(t) * Vector3(hub + lift * Vector3::UnitZ()),
                      steers ? std::atan2(travel.y(), travel.x()) : 0,
                      Driven(t) * (steers ? travel.norm() : travel.x()) / kWheelRadius, !lifted};
  };
  return {4,
          "continuous",
          "<origin rpy='1.5708 0 0'/><geometry><cylinder radius='0.09' length='0.04'/></geometry>",
          20,
          body,
          foot};
}

TEST(Wheels, RollSteerSkidAndStepOnTheLevelAndOnARamp) {
  for (const auto& [radius, slope, steers, steps] : {std::tuple(1e3, 0., false, false),
                                                     {1e3, 0.04, false, false},
                                                     {2., 0., true, false},
                                                     {2., 0., false, false},
                                                     {4., 0.04, true, true}}) {
    SCOPED_TRACE(::testing::PrintToString(std::tuple(radius, slope, steers, steps)));
    const Scenario scenario = Cart(radius, slope, steers, steps).Perform();
    const Outcome outcome = Play(scenario);
    const Vector3 error = MotionError(outcome, scenario, 1, 19.9);
    EXPECT_LT(Ate(outcome, scenario), 0.01 * Driven(20));
    EXPECT_LT(std::abs(error.z()), 0.008 * Driven(20));
    EXPECT_EQ(outcome.Warnings(), "");
  }
}

// Each stance starts on the heel and ends on the toe of a sole 0.2 m long.
Puppet Biped() {
  static constexpr double kPeriodS = 1.2;
  static constexpr double kStrideM = 0.6;
  static constexpr double kDuty = 0.6;
  static constexpr double kTip = 0.3;
  const auto cycles = [](double t) { return Driven(t) / kPeriodS; };
  const auto body = [=](double t) {
    const double sway = 0.02 * std::sin(2 * std::numbers::pi * cycles(t));
    return Pose{.position = {kStrideM * (cycles(t) - kDuty / 2), sway, 0.8 - 30 * Square(sway)}};
  };
  const auto foot = [=](int i, double t) {
    const double along = cycles(t) + 0.55 - 0.5 * i;
    const double phase = along - std::floor(along);
    const auto placed = [&](double strides, double pitch) {
      const Vector3 pivot(pitch > 0 ? 0.1 : -0.1, 0, -0.05);
      return Vector3(Vector3(kStrideM * (std::floor(along) + strides - 0.55 + 0.5 * i),
                             i == 0 ? 0.1 : -0.1, 0.05) +
                     pivot - lie::ExpSo3({0, pitch, 0}) * pivot);
    };
    if (phase < kDuty) {
      const double pitch = kTip * (Ease(phase / 0.12) - 1 + Ease((phase - 0.45) / 0.15));
      return PuppetFoot{placed(0, pitch), 0, pitch};
    }
    const double swung = Ease((phase - kDuty) / (1 - kDuty));
    return PuppetFoot{(1 - swung) * placed(0, kTip) + swung * placed(1, -kTip) +
                          Vector3(0, 0, 0.2 * swung * (1 - swung)),
                      0, kTip * (1 - 2 * swung), false};
  };
  return {
      2,  "revolute", "<origin xyz='0 0 -0.04'/><geometry><box size='0.2 0.08 0.02'/></geometry>",
      40, body,       foot};
}

TEST(Soles, HeelAndToeRollCostNoDistance) {
  const Scenario scenario = Biped().Perform();
  const Outcome outcome = Play(scenario);
  const Vector3 error = MotionError(outcome, scenario, 1, 39.9);
  const double walked = scenario.truth.back().pose.position.x();
  EXPECT_LT(std::abs(error.x()), 0.005 * walked);
  EXPECT_LT(std::abs(error.z()), 0.008 * walked);
  EXPECT_EQ(outcome.Warnings(), "");
}

TEST(Soles, AFlatSoleHoldsTheHeadingThatTheGyroLoses) {
  Puppet biped = Biped();
  biped.late_gyro_bias = 0.003;
  Scenario scenario = biped.Perform();
  // No rest is seen, so the gyro's bias is unknown.
  std::erase_if(scenario.measurements,
                [](const Measurement& m) { return Seconds(timing::StampOf(m)) < 4; });
  const double gyro_alone_deg = 0.005 * 36 / std::sqrt(3) / kRadiansPerDegree;
  EXPECT_LT(FiguresOf(Play(scenario), scenario).heading_deg, gyro_alone_deg / 3);
}

}  // namespace
}  // namespace surefoot::testing
