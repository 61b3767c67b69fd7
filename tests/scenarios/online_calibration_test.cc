// Mountings and clocks that are a little wrong, and are refined while it runs.
#include <gmock/gmock.h>

#include "core/base/calibrated.h"
#include "core/lie/so3.h"
#include "core/stored/envelope.h"
#include "tests/support/extrinsics.h"
#include "tests/support/faults.h"
#include "tests/support/walks.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

Pose Askew(double degrees) {
  return {lie::ExpSo3(degrees * kRadiansPerDegree * Vector3(1, -1, 1).normalized())};
}

void HoldAll(Config& config) {
  for (const base::CalibratedKey& each : base::kCalibratedKeys)
    config.calibration.fixed.emplace_back(each.key);
}

Vector3 RotationError(const Calibration& calibration, const LidarConfig& truth) {
  return lie::LogSo3(
      Eigen::Quaterniond(calibration[Calibrated::kLidarRotation]->value.data()).toRotationMatrix() *
      truth.body_from_lidar.rotation.transpose());
}

TEST(OnlineCalibration, ALidarThatIsAskewAndLateIsPutRightAndNamed) {
  Scenario scenario = Scenario::Load(Simulated({}));
  const LidarConfig truth = ChangeExtrinsics(scenario, Askew(3), 0.03);
  for (const EstimatorType type : {EstimatorType::kFilter, EstimatorType::kSmoother}) {
    scenario.config.estimator.type = type;
    const Outcome outcome = Play(scenario);
    EXPECT_LT(ScoreOf(outcome, scenario).rpe_m->rmse, 0.015);
    const Calibration& found = outcome.summary.calibration;
    const Vector3& std = found[Calibrated::kLidarRotation]->std;
    EXPECT_LT(RotationError(found, truth).cwiseQuotient(std).cwiseAbs().maxCoeff(), 3);
    EXPECT_LT(std.maxCoeff(), 0.5 * kRadiansPerDegree);
    EXPECT_NEAR(found[Calibrated::kLidarTimeOffset]->value[0], -0.03, 0.002);
    EXPECT_THAT(outcome.Warnings(), ::testing::AllOf(HasSubstr("Set lidar.rotation: ["),
                                                     HasSubstr("Set lidar.time_offset: -0.0"),
                                                     HasSubstr("surefoot calibrate"),
                                                     ::testing::Not(HasSubstr("legs:"))));
    EXPECT_TRUE(outcome.estimates.back().trusted);
  }
}

TEST(OnlineCalibration, EightOrThirteenDegreesCostLittle) {
  const Scenario right = Scenario::Load(Simulated({}));
  for (const double degrees : {8, 13}) {
    Scenario scenario = right;
    ChangeExtrinsics(scenario, Askew(degrees), 0);
    const Outcome outcome = Play(scenario);
    EXPECT_LT(Ate(outcome, scenario), 0.03);
    EXPECT_GT(FiguresOf(outcome, scenario).honest, 0.95);
    EXPECT_THAT(outcome.Warnings(), ::testing::Not(HasSubstr("legs:")));
  }
}

TEST(OnlineCalibration, ALateClockIsNotTakenForARotationWithoutLegs) {
  Scenario scenario = Scenario::Load(Simulated({.world = sim::WorldKind::kOutdoor,
                                                .seed = 2,
                                                .seconds = 30,
                                                .gps = false,
                                                .scanner = sim::Scanner::kL1}),
                                     {.legs = false});
  const LidarConfig truth = ChangeExtrinsics(scenario, {}, 0.04);
  const Outcome outcome = Play(scenario);
  EXPECT_LT(Ate(outcome, scenario), 0.07);
  EXPECT_LT(RotationError(outcome.summary.calibration, truth).norm(), 0.3 * kRadiansPerDegree);
}

TEST(OnlineCalibration, AFallIsNotTakenForTheAntennasPlace) {
  Scenario scenario = Scenario::Load(
      Simulated({.world = sim::WorldKind::kOutdoor, .seed = 2, .seconds = 20, .lidar = false}));
  RollOver(scenario, {6.67, 7.35}, 8.73);
  const CalibratedValue position = *Play(scenario).summary.calibration[Calibrated::kGpsPosition];
  EXPECT_LT((Vector3(position.value.data()) - scenario.config.gps.position).norm(), 0.02);
}

TEST(OnlineCalibration, IndependentOdometrysSlipsAreNotTakenForTheAntennasPlaceOrClock) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 40}), {}, {"lidar.mode=independent"});
  scenario.config.gps.position = {-0.3, 0.2, 0.3};
  AddFixes(scenario, scenario.config.gps.position, 0);
  const Outcome outcome = Play(scenario);
  ASSERT_TRUE(outcome.estimates.back().earth_aligned);
  const Calibration& refined = outcome.summary.calibration;
  EXPECT_EQ(Vector3(refined[Calibrated::kGpsPosition]->value.data()), scenario.config.gps.position);
  EXPECT_EQ(refined[Calibrated::kGpsTimeOffset]->value[0], 0);
}

TEST(OnlineCalibration, RightValuesStayAndCostNothing) {
  for (const sim::WorldKind world : {sim::WorldKind::kIndoor, sim::WorldKind::kOutdoor}) {
    Scenario scenario = Scenario::Load(Simulated({.world = world, .seconds = 40}));
    const Outcome outcome = Play(scenario);
    EXPECT_EQ(outcome.Warnings(), "");
    EXPECT_LT(RotationError(outcome.summary.calibration, scenario.config.lidar).norm(),
              0.02 * kRadiansPerDegree);
    // A level floor does not show the LiDAR's height.
    const CalibratedValue& position = *outcome.summary.calibration[Calibrated::kLidarPosition];
    EXPECT_NEAR(position.value[2], 0.17, 0.003);
    EXPECT_GT(position.std.z(), 0.02);
    HoldAll(scenario.config);
    EXPECT_LT(Ate(outcome, scenario), 1.1 * Ate(scenario));
  }
}

TEST(OnlineCalibration, WhatIsFixedIsOnlyNamed) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 20}));
  ChangeExtrinsics(scenario, Askew(3), 0);
  StepClocks(scenario, -kForever, 0.04, kOnlyLegs);
  ReadFromFiles(scenario);
  HoldAll(scenario.config);
  const Outcome outcome = Play(scenario);
  const Calibration& found = outcome.summary.calibration;
  EXPECT_LT(RotationError(found, scenario.config.lidar).norm(), 1e-12);
  for (const Calibrated what : {Calibrated::kLidarTimeOffset, Calibrated::kLegsTimeOffset}) {
    EXPECT_EQ(found[what]->value[0], 0);
    EXPECT_EQ(found[what]->std.x(), 0);
  }
  EXPECT_THAT(outcome.Warnings(), HasSubstr("legs.time_offset"));
  scenario.config.calibration.fixed = {"lidar.rotaton"};
  EXPECT_THAT(std::string(Validate(scenario.config).message()),
              HasSubstr("Did you mean 'lidar.rotation'?"));
}

TEST(OnlineCalibration, TheLegsOffsetIsGivenWithItsDeviation) {
  Scenario scenario = Scenario::Load(SimulatedWalk(30));
  StepClocks(scenario, -kForever, 0.04, kOnlyLegs);
  ReadFromFiles(scenario);
  const CalibratedValue offset = *Play(scenario).summary.calibration[Calibrated::kLegsTimeOffset];
  EXPECT_NEAR(offset.value[0], -0.04, 3 * offset.std.x());
  EXPECT_LT(offset.std.x(), 0.005);
}

TEST(OnlineCalibration, TurnsShowTheAntennasPlaceAndItsDelay) {
  // The loop indoors has the turns, so fixes are made from its truth.
  Scenario scenario = Scenario::Load(SimulatedWalk(60, 1, 0.9));
  const Vector3 antenna(-0.3, 0.2, 0.3);
  AddFixes(scenario, antenna, 0.1);
  const Outcome outcome = Play(scenario);
  const CalibratedValue& position = *outcome.summary.calibration[Calibrated::kGpsPosition];
  const CalibratedValue& offset = *outcome.summary.calibration[Calibrated::kGpsTimeOffset];
  for (const int axis : {0, 1}) {
    EXPECT_NEAR(position.value[axis], antenna[axis], 3 * position.std[axis]);
    EXPECT_LT(position.std[axis], 0.04);
  }
  EXPECT_NEAR(offset.value[0], -0.1, 3 * offset.std.x());
  EXPECT_THAT(outcome.Warnings(), HasSubstr("Set gps.position: [-0."));
}

TEST(OnlineCalibration, WhatWasLearntOutlivesARestartAndAnUpgrade) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 22}));
  const LidarConfig truth = ChangeExtrinsics(scenario, Askew(5), 0.02);
  auto pipeline = Must(Pipeline::Create(scenario.config, {}));
  bool upgraded = false;
  for (const Measurement& measurement : scenario.measurements) {
    pipeline->Add(measurement);
    while (const auto job = pipeline->TakeJob()) pipeline->Add(job->Run([] { return Stamp(); }));
    if (Seconds(timing::StampOf(measurement)) < 21 || std::exchange(upgraded, true)) continue;
    stored::Envelope envelope =
        Must(stored::OpenEnvelope(pipeline->Save(), stored::Stored::kPipeline));
    pipeline = Must(Pipeline::Restore(
        scenario.config, {}, stored::SealEnvelope({std::move(envelope.lasting), "another"})));
  }
  const Calibration found = pipeline->output().estimates.back().calibration;
  EXPECT_LT(RotationError(found, truth).norm(), 0.7 * kRadiansPerDegree);
  EXPECT_LT(found[Calibrated::kLidarRotation]->std.maxCoeff(), 0.7 * kRadiansPerDegree);
  EXPECT_NEAR(found[Calibrated::kLidarTimeOffset]->value[0], -0.02, 0.002);
}

}  // namespace
}  // namespace surefoot::testing
