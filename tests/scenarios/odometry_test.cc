// Another program's poses as a sensor.
#include <gmock/gmock.h>

#include "core/lie/so3.h"
#include "tests/support/campaign.h"
#include "tests/support/outside_odometry.h"
#include "tests/support/walks.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

Scenario With(Scenario scenario, const OutsideOdometry& odometry) {
  odometry.AddTo(scenario);
  return scenario;
}

double Honest(const Outcome& outcome, const Scenario& scenario) {
  return FiguresOf(outcome, scenario).honest;
}

TEST(Odometry, GoodPosesHoldAMinutesWalk) {
  const Scenario walk = Scenario::Load(SimulatedWalk(60));
  const Pose camera = {lie::ExpSo3({-1.2, 1.2, -1.2}), {0.3, 0.05, 0.1}};
  for (const OutsideOdometry& odometry :
       {OutsideOdometry(), {.late_s = 0.4, .body_from_sensor = camera}, {.rate_hz = 100}}) {
    const Outcome outcome = Play(With(walk, odometry));
    EXPECT_LT(Ate(outcome, walk), 0.04);
    EXPECT_GT(Honest(outcome, walk), 0.95);
    EXPECT_EQ(outcome.Warnings(), "");
  }
  // Without legs too.
  const Scenario bare = With(Scenario::Load(SimulatedWalk(30), {.legs = false}), {});
  EXPECT_LT(Ate(bare), 0.04);
}

TEST(Odometry, ResetsAndJumpsMoveNothing) {
  Scenario scenario = With(Scenario::Load(SimulatedWalk(30)), {});
  scenario.Edit<OdometryPose>(10, 30, [](OdometryPose& each) {
    each.pose = Pose{lie::YawRotation(1), {3, 0, 0}} * each.pose;
    each.resets = 1;
  });
  EXPECT_EQ(Play(scenario).Warnings(), "");
  scenario.Edit<OdometryPose>(20, 30, [](OdometryPose& each) { each.pose.position.y() += 0.5; });
  scenario.Edit<OdometryPose>(25, 25.1, [](OdometryPose& each) { each.pose.position.x() = NAN; });
  const Outcome outcome = Play(scenario);
  EXPECT_LT(Ate(outcome, scenario), 0.04);
  EXPECT_THAT(outcome.Warnings(), HasSubstr("odometry: a pose jumped"));
  EXPECT_EQ(outcome.summary.counts[Sensor::kOdometry].rejected, 2);
}

TEST(Odometry, ItIsOutvotedWhileItLies) {
  const Scenario walk = Scenario::Load(SimulatedWalk(40, 1, 0.9));
  const double alone = Ate(walk);
  const std::vector<std::function<void(Pose&)>> lies = {
      [](Pose& step) { step = Pose(); }, [](Pose& step) { step.position *= 1.5; },
      [](Pose& step) { step.position.y() += 0.02; },
      [](Pose& step) { step.rotation *= lie::YawRotation(0.005); }};
  for (size_t i = 0; i < lies.size(); ++i) {
    SCOPED_TRACE(i);
    const Outcome outcome = Play(With(walk, {.lie = [&](double t, Pose& step) {
                                        if (t > 10 && t < 25) lies[i](step);
                                      }}));
    EXPECT_LT(Ate(outcome, walk), alone + 0.05);
    EXPECT_GT(Honest(outcome, walk), 0.95);
    EXPECT_FALSE(outcome.Events("odometry.excluded").empty());
    EXPECT_EQ(outcome.At(20).health.sensors[Sensor::kOdometry].state, SensorState::kDegraded);
    EXPECT_EQ(outcome.At(39).health.sensors[Sensor::kOdometry].state, SensorState::kOk);
  }
}

TEST(Odometry, AWrongScaleOrRotationIsFoundAndDoesNoHarm) {
  const Matrix3 optical = lie::ExpSo3(Vector3(-1, 1, -1).normalized() * 2 * std::numbers::pi / 3);
  const Matrix3 level = Matrix3::Identity();
  for (uint64_t seed = 1; seed <= SeedsToRun(1, 4); ++seed) {
    const Scenario walk = Scenario::Load(SimulatedWalk(40, seed));
    const double alone = Ate(walk);
    for (const auto& [scale, rotation] : {std::pair(0.5, level),
                                          {0.7, level},
                                          {0.9, level},
                                          {2., optical},
                                          {1., optical},
                                          {1., lie::ExpSo3({0, 0.087, 0})},
                                          {1., lie::ExpSo3({0, 0.035, 0})}}) {
      SCOPED_TRACE(absl::StrCat("seed ", seed, ", scale ", scale, ", turned by ",
                                lie::LogSo3(rotation).norm()));
      Scenario scenario = With(walk, {.body_from_sensor = {rotation, {0.3, 0, 0.1}}});
      scenario.config.odometry.body_from_sensor.rotation.setIdentity();
      scenario.Edit<OdometryPose>(
          0, 40, [scale = scale](OdometryPose& each) { each.pose.position *= scale; });
      const Outcome outcome = Play(scenario);
      EXPECT_LT(Ate(outcome, walk), 1.05 * alone);
      EXPECT_GT(Honest(outcome, walk), 0.95);
      EXPECT_GT(outcome.summary.counts[Sensor::kOdometry].used, 350);
      const Calibration& found = outcome.summary.calibration;
      EXPECT_NEAR(found[Calibrated::kOdometryScale]->value[0] * scale, 1, 0.02);
      const Eigen::Quaterniond turn(found[Calibrated::kOdometryRotation]->value.data());
      EXPECT_LT(turn.angularDistance(Eigen::Quaterniond(rotation)), kRadiansPerDegree);
    }
  }
}

TEST(Odometry, AStatedCovarianceIsHeededAndWheelsHaveNoSayInHeight) {
  const Scenario walk = Scenario::Load(SimulatedWalk(20));
  Scenario vague = With(walk, {});
  vague.Edit<OdometryPose>(0, 20, [](OdometryPose& each) { each.variance.setConstant(1); });
  const auto doubt = [](const Scenario& scenario) {
    return Play(scenario).estimates.back().pose_covariance(0, 0);
  };
  EXPECT_GT(doubt(vague), 1.2 * doubt(With(walk, {})));

  Scenario wheels = With(walk, {});
  wheels.Edit<OdometryPose>(0, 20, [](OdometryPose& each) {
    each.pose.position.z() = 0;
    each.pose.rotation = lie::YawRotation(lie::YawOf(each.pose.rotation));
  });
  const Outcome outcome = Play(wheels);
  EXPECT_EQ(outcome.summary.counts[Sensor::kOdometry].rejected, 0);
  EXPECT_LT(Ate(outcome, walk), Ate(walk));
}

}  // namespace
}  // namespace surefoot::testing
