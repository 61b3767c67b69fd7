// The base link, sensors behind joints, and poses that are set.
#include <gmock/gmock.h>

#include "absl/strings/str_replace.h"
#include "core/lie/so3.h"
#include "core/pipeline/pipeline.h"
#include "tests/support/faults.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

constexpr double kTurretRate = 3;
double TurretAngle(double seconds) { return 0.5 * std::sin(kTurretRate * seconds); }

// The link "head" in the IMU frame.
Pose Head(double seconds) {
  return Pose{lie::YawRotation(TurretAngle(seconds)), {0, 0, 0.1}} *
         Pose{lie::ExpSo3({0, 0.3, 0}), {0.2, 0, 0.1}};
}

void AddTurret(Scenario& scenario) {
  absl::StrReplaceAll({{"</robot>", R"(<link name="turret"/><link name="head"/>
      <joint name="waist" type="continuous"><parent link="imu_link"/><child link="turret"/>
        <origin xyz="0 0 0.1"/><axis xyz="0 0 1"/></joint>
      <joint name="neck" type="fixed"><parent link="turret"/><child link="head"/>
        <origin xyz="0.2 0 0.1" rpy="0 0.3 0"/></joint></robot>)"}},
                      &scenario.config.robot.urdf);
  scenario.Edit<JointSample>(0, kForever, [](JointSample& sample) {
    const double t = Seconds(sample.stamp);
    sample.position.push_back(TurretAngle(t));
    if (!sample.velocity.empty())
      sample.velocity.push_back(0.5 * kTurretRate * std::cos(kTurretRate * t));
    if (!sample.effort.empty()) sample.effort.push_back(0);
  });
}

// Calls `act` on the pipeline at that time.
Output PlayAnd(const Scenario& scenario, double seconds,
               const std::function<void(Pipeline&)>& act) {
  const auto pipeline = Must(Pipeline::Create(scenario.config, {}));
  bool acted = false;
  for (const Measurement& measurement : scenario.measurements) {
    if (Seconds(timing::StampOf(measurement)) > seconds && !std::exchange(acted, true))
      act(*pipeline);
    pipeline->Add(measurement);
    while (const auto job = pipeline->TakeJob()) pipeline->Add(job->Run([] { return Stamp(); }));
  }
  return pipeline->output();
}

TEST(BaseLink, ItsPoseAndTwistFollowTheJointsBetween) {
  Scenario scenario = Scenario::Load(SimulatedWalk(8));
  AddTurret(scenario);
  scenario.config.robot.base_link = "head";
  const Outcome outcome = Play(scenario);
  double nees = 0;
  int count = 0;
  for (double t = 3; t < 7.5; t += 0.01, ++count) {
    const Estimate& estimate = outcome.At(t);
    const BaseState base = estimate.Base();
    const auto truth = [&](double by) {
      return scenario.TruePose(estimate.stamp + FromSeconds(by)) *
             Head(Seconds(estimate.stamp) + by);
    };
    EXPECT_LT(((estimate.world_from_body * Head(Seconds(estimate.stamp))).position -
               base.world_from_base.position)
                  .norm(),
              2e-3);
    EXPECT_LT((estimate.odom_from_body.Inverse() * base.odom_from_base.position -
               estimate.body_from_base.position)
                  .norm(),
              1e-9);
    const Vector3 miss =
        truth(0).rotation.transpose() * (truth(0.002).position - truth(-0.002).position) / 0.004 -
        base.linear_velocity;
    nees += miss.dot(base.twist_covariance.topLeftCorner<3, 3>().inverse() * miss) / 3;
    EXPECT_LT(miss.norm(), 0.1);
    EXPECT_LT((lie::LogSo3(truth(-0.002).rotation.transpose() * truth(0).rotation) / 0.002 -
               base.angular_velocity)
                  .norm(),
              0.25);
  }
  EXPECT_LT(nees / count, 3);
}

TEST(BaseLink, ALeverArmTurnsDoubtOfHeadingIntoDoubtOfPosition) {
  Estimate estimate = {.body_from_base = {.position = {2, 0, 0}}};
  estimate.pose_covariance(5, 5) = 0.01;
  Matrix6 expected = Matrix6::Zero();
  expected(1, 1) = 0.04;
  expected(1, 5) = expected(5, 1) = 0.02;
  expected(5, 5) = 0.01;
  EXPECT_TRUE(estimate.Base().world_covariance.isApprox(expected));
}

TEST(Mounts, ALidarBehindAWaistIsAsGoodAsOneThatIsFixed) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 12}));
  const double fixed = Ate(scenario);
  AddTurret(scenario);
  const Pose before = std::exchange(scenario.config.lidar.body_from_lidar, Pose());
  scenario.config.lidar.link = "head";
  scenario.Edit<Scan>(0, kForever, [&](Scan& scan) {
    for (ScanPoint& p : scan.points) {
      const Vector3 moved =
          Head(Seconds(scan.stamp) + p.time).Inverse() * (before * Vector3(p.x, p.y, p.z));
      Eigen::Vector3f::Map(&p.x) = moved.cast<float>();
    }
  });
  const Outcome outcome = Play(scenario);
  EXPECT_LT(Ate(outcome, scenario), fixed + 0.003);
  EXPECT_EQ(outcome.Warnings(), "");
  EXPECT_NEAR(outcome.summary.calibration[Calibrated::kLidarPosition]->value[0], 0.2, 0.02);

  scenario.config.lidar.link = "haed";
  EXPECT_THAT(Pipeline::Create(scenario.config, {}).status().ToString(),
              HasSubstr("lidar.link: the URDF has no link 'haed'"));
}

TEST(SetPose, ItMovesWorldAndNeverOdom) {
  for (const char* estimator : {"estimator.type=filter", "estimator.type=smoother"}) {
    const Scenario scenario = Scenario::Load(Simulated({.seconds = 10}), {}, {estimator});
    const Pose target = {lie::YawRotation(2), {100, -50, 7}};
    size_t at = 0;
    const Output moved = PlayAnd(scenario, 5.02, [&](Pipeline& pipeline) {
      at = pipeline.output().estimates.size();
      Must(pipeline.SetPose({.pose = target, .position_std = 0.5}));
    });
    const Output plain = PlayAnd(scenario, kForever, nullptr);
    const BaseState first = moved.estimates[at].Base();
    EXPECT_LT((first.world_from_base.position - target.position).norm(), 0.005);
    EXPECT_NEAR(lie::YawOf(first.world_from_base.rotation), 2, 0.005);
    EXPECT_NEAR(first.world_covariance(0, 0), 0.25, 0.001);
    ASSERT_EQ(moved.frame_changes.size(), 1);
    for (size_t i = at; i < plain.estimates.size(); i += 10) {
      const Estimate& a = moved.estimates[i];
      const Estimate& b = plain.estimates[i];
      ASSERT_LT((a.odom_from_body.position - b.odom_from_body.position).norm(), 0.005) << i;
      ASSERT_LT((a.world_from_body.position -
                 moved.frame_changes[0].new_from_old * b.world_from_body.position)
                    .norm(),
                0.005)
          << i;
      ASSERT_LT(a.odom_covariance(0, 0), 0.01);
    }
    EXPECT_EQ(moved.warnings, plain.warnings);
  }
}

TEST(SetPose, AResetStartsAtTheOriginWhileOdomCarriesOn) {
  const Scenario scenario = Scenario::Load(SimulatedWalk(12));
  size_t at = 0;
  const Output output = PlayAnd(scenario, 8, [&](Pipeline& pipeline) {
    at = pipeline.output().estimates.size();
    EXPECT_TRUE(absl::IsInvalidArgument(pipeline.SetPose({.pose = {.position = {NAN, 0, 0}}})));
    Must(pipeline.Reset());
  });
  EXPECT_GT(output.estimates[at - 1].world_from_body.position.norm(), 1);
  EXPECT_LT(output.estimates[at].world_from_body.position.norm(), 0.01);
  EXPECT_FALSE(output.estimates[at].trusted);
  EXPECT_TRUE(output.estimates.back().trusted);
  for (size_t i = 1; i < output.estimates.size(); ++i)
    ASSERT_LT((output.estimates[i].odom_from_body.position -
               output.estimates[i - 1].odom_from_body.position)
                  .norm(),
              0.006)
        << i;
}

TEST(Odom, ItsCovarianceCoversItsDriftWhileFixesHoldTheWorld) {
  const Scenario scenario =
      Scenario::Load(Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 60, .lidar = false}));
  const Outcome outcome = Play(scenario);
  const Estimate& first = outcome.At(1);
  const Pose& start = scenario.TruePose(first.stamp);
  const Matrix3 turn =
      lie::YawRotation(lie::YawOf(first.odom_from_body.rotation * start.rotation.transpose()));
  for (double t = 5; t < 60; t += 5) {
    const Estimate& estimate = outcome.At(t);
    const Vector3 drift = estimate.odom_from_body.position - first.odom_from_body.position -
                          turn * (scenario.TruePose(estimate.stamp).position - start.position);
    EXPECT_TRUE(
        (drift.array().square() < 9 * estimate.odom_covariance.diagonal().head<3>().array()).all())
        << t;
    EXPECT_LT(estimate.odom_covariance(0, 0), 1);
  }
}

TEST(OutputRate, ItOnlyThins) {
  Scenario scenario = Scenario::Load(SimulatedWalk(4));
  const Outcome all = Play(scenario);
  scenario.config.output.rate = 50;
  const Outcome thinned = Play(scenario);
  EXPECT_NEAR(static_cast<double>(thinned.estimates.size()), 200, 1);
  for (const Estimate& each : thinned.estimates)
    EXPECT_TRUE(each.world_from_body == all.At(Seconds(each.stamp)).world_from_body);
}

}  // namespace
}  // namespace surefoot::testing
