#include <gmock/gmock.h>

#include <limits>

#include "core/lie/so3.h"
#include "tests/support/walks.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

double TiltError(const Estimate& estimate, const Scenario& scenario) {
  return (estimate.world_from_body.rotation.row(2) -
          scenario.TruePose(estimate.stamp).rotation.row(2))
      .norm();
}

double SpeedError(const Estimate& estimate, const Scenario& scenario) {
  return VelocityError(AsStates({estimate}), scenario);
}

void ExpectFinite(const Outcome& outcome) {
  for (const Estimate& e : outcome.estimates) {
    ASSERT_TRUE(std::isfinite(e.world_from_body.position.sum() + e.odom_from_body.rotation.sum() +
                              e.velocity.sum() + e.pose_covariance.sum()));
  }
}

TEST(Legs, EverySourceOfContactGivesLittleDrift) {
  const fs::path log = SimulatedWalk(60);
  const Scenario flagged = Scenario::Load(log);
  for (const std::string source : {"flags", "forces", "torques"}) {
    const Outcome outcome = Play(Scenario::Load(log, {}, {"contact.source=" + source}));
    const evaluation::Scores scores = ScoreOf(outcome, flagged);
    EXPECT_LT(scores.rpe_m->rmse, 0.045) << source;
    EXPECT_LT(scores.max_height_error_m, 0.02 * scores.path_length_m) << source;
    EXPECT_GT(ContactAgreement(outcome, flagged), 0.95) << source;
    EXPECT_EQ(outcome.Warnings(), "") << source;
  }
}

TEST(Legs, ForcesMayHaveAnyUnitAndOffset) {
  const fs::path log = SimulatedWalk(15);
  Scenario scenario = Scenario::Load(log, {}, {"contact.source=forces"});
  scenario.Edit<ForceSample>(0, 15, [](ForceSample& sample) {
    for (int i = 0; i < 4; ++i)
      sample.force[i] = 0.003 * (sample.force[i] + 400 * (i - 1) + 2 * Seconds(sample.stamp));
  });
  const Outcome outcome = Play(scenario);
  EXPECT_GT(ContactAgreement(outcome, Scenario::Load(log)), 0.9);
  EXPECT_LT(MotionError(outcome, scenario, 4, 14).norm(), 0.15);
}

TEST(Legs, ConvergesFromThirtyDegreesOfTiltErrorInMidStride) {
  Scenario scenario = Scenario::Load(SimulatedWalk(10));
  std::erase_if(scenario.measurements,
                [](const Measurement& m) { return Seconds(timing::StampOf(m)) < 4.999; });
  scenario.Edit<ImuSample>(5, 5.001, [](ImuSample& sample) {
    sample.specific_force = lie::ExpSo3({0.44, 0.38, 0}) * Vector3(0, 0, 9.8);
  });
  const Outcome outcome = Play(scenario);
  EXPECT_GT(TiltError(outcome.At(5), scenario), 0.52);
  EXPECT_LT(TiltError(outcome.At(7), scenario), 0.015);
  EXPECT_LT(SpeedError(outcome.At(7), scenario), 0.03);
}

TEST(Legs, RatesMayDifferAndJitter) {
  Scenario scenario = Scenario::Load(SimulatedWalk(12));
  // Joints come at about 80 Hz, unevenly, and 7 ms behind the IMU.
  std::erase_if(scenario.measurements, [](const Measurement& m) {
    return std::holds_alternative<JointSample>(m) &&
           (timing::StampOf(m).count() / 2'000'000 * 37) % 100 >= 16;
  });
  std::ranges::stable_sort(scenario.measurements, {}, [](const Measurement& m) {
    return Seconds(timing::StampOf(m)) + (std::holds_alternative<ImuSample>(m) ? 0 : 0.007);
  });
  EXPECT_LT(ScoreOf(Play(scenario), scenario).rpe_m->rmse, 0.045);
}

TEST(Legs, BadSamplesAreCountedAndNeverReachTheState) {
  const Scenario clean = Scenario::Load(SimulatedWalk(4));
  Scenario dirty = clean;
  const Stamp now = timing::StampOf(dirty.measurements[3000]);
  const JointValues bent(12, 1.);
  dirty.measurements.insert(
      dirty.measurements.begin() + 3000,
      {ImuSample{now, {kNan, 0, 0}}, ImuSample{now, {0, 0, 0}, {1e300, 0, 0}},
       ImuSample{now - FromSeconds(0.002), {5, 5, 5}}, ImuSample{now - FromSeconds(0.3), {5, 5, 5}},
       ImuSample{now + FromSeconds(1e6), {5, 5, 5}}, ImuSample{Stamp::min()},
       JointSample{now, JointValues(12, kNan)}, JointSample{now - FromSeconds(0.002), bent},
       JointSample{now + FromSeconds(1e6), bent}});
  const Outcome outcome = Play(dirty);
  EXPECT_EQ(outcome.summary.counts[Sensor::kImu].rejected, 6);
  EXPECT_EQ(outcome.summary.counts[Sensor::kLegs].rejected, 3);
  EXPECT_EQ(outcome.estimates.back().world_from_body, Play(clean).estimates.back().world_from_body);
}

TEST(Legs, SlipRejectionHalvesTheErrorOnPlatesAndCostsNothingElsewhere) {
  Scenario slippery = Scenario::Load(SimulatedWalk(55));
  Scenario firm = Scenario::Load(SimulatedWalk(55, 1, 0.9));
  const Outcome on_plates = Play(slippery);
  const double on_firm = ScoreOf(Play(firm), firm).ate_m.rmse;
  slippery.config.legs.slip_rejection = firm.config.legs.slip_rejection = false;
  EXPECT_LT(ErrorOnPlates(on_plates, slippery), 0.5 * ErrorOnPlates(Play(slippery), slippery));
  EXPECT_LT(on_firm, 1.05 * ScoreOf(Play(firm), firm).ate_m.rmse);

  // The first plate is under the right feet.
  std::array<int, 4> slips{};
  for (const Estimate& estimate : on_plates.estimates) {
    for (int i = 0; i < 4 && Seconds(estimate.stamp) > 13 && Seconds(estimate.stamp) < 17; ++i)
      slips[i] += estimate.feet[i].slipping ? 1 : 0;
  }
  EXPECT_GT(slips[1] + slips[3], 3 * (slips[0] + slips[2]) + 20);
}

TEST(Legs, TheSmootherIsNoWorseAndItsLaggedVelocityIsBetter) {
  Scenario scenario = Scenario::Load(Simulated(VariedWalk(2)));
  const Outcome filter = Play(scenario);
  scenario.config.estimator = {.type = EstimatorType::kSmoother, .smoothed = Smoothing::kLagged};
  const Outcome smoother = Play(scenario);
  EXPECT_LT(ScoreOf(smoother, scenario).ate_m.rmse, 1.02 * ScoreOf(filter, scenario).ate_m.rmse);
  ASSERT_EQ(smoother.smoothed.size(), smoother.estimates.size());
  EXPECT_LT(VelocityError(smoother.smoothed, scenario),
            0.99 * VelocityError(AsStates(filter.estimates), scenario));
}

TEST(Legs, UncertaintyGrowsAndCoversTheError) {
  // Not on a loop, where an error of scale cancels.
  const Scenario scenario =
      Scenario::Load(Simulated({.world = sim::WorldKind::kOutdoor, .lidar = false, .gps = false}));
  const Outcome outcome = Play(scenario);
  for (const int axis : {0, 1, 2, 5})
    EXPECT_GT(outcome.At(59).pose_covariance(axis, axis),
              2 * outcome.At(10).pose_covariance(axis, axis));
  const Nees nees = NeesOf(outcome, scenario, 3);
  EXPECT_LT(nees.position, 3);
  EXPECT_LT(nees.heading, 3);
}

TEST(Legs, TenMinutesOfStandingHardlyDrift) {
  const Scenario scenario =
      Scenario::Load(Simulated({.seconds = 600, .stand_seconds = 600, .lidar = false}));
  const Outcome outcome = Play(scenario);
  EXPECT_LT(MotionError(outcome, scenario, 0, 600).norm(), 0.01);
  const Matrix3 turn =
      outcome.At(600).world_from_body.rotation * scenario.truth.back().pose.rotation.transpose();
  EXPECT_LT(std::abs(lie::YawOf(turn)), 0.5 * EIGEN_PI / 180);
}

// Lifted, or lying on its belly, the robot has no foot that carries weight.
TEST(Legs, WithoutSupportUncertaintyGrowsAndThenTheEstimateRecovers) {
  for (const EstimatorType type : {EstimatorType::kFilter, EstimatorType::kSmoother}) {
    Scenario scenario = Scenario::Load(SimulatedWalk(13), {}, {"contact.source=forces"});
    scenario.config.estimator.type = type;
    scenario.Edit<ForceSample>(5, 10, [](ForceSample& sample) { sample.force.fill(-15); });
    const Outcome outcome = Play(scenario);
    ExpectFinite(outcome);
    EXPECT_THAT(outcome.At(9).health.sensors[Sensor::kLegs].reason,
                HasSubstr("lifted or lying down"));
    EXPECT_GT(outcome.At(9.9).velocity_covariance.trace(),
              10 * outcome.At(4.9).velocity_covariance.trace());
    EXPECT_LT(SpeedError(outcome.At(12.5), scenario), 0.03);
    EXPECT_EQ(outcome.At(12.5).health.sensors[Sensor::kLegs].state, SensorState::kOk);
  }
}

TEST(Legs, AJumpIsBridged) {
  // It stands, is thrown up at 2 m/s, and lands where it was, with the legs held still.
  Scenario scenario = Scenario::Load(Simulated({.seconds = 5, .stand_seconds = 5, .lidar = false}));
  scenario.Edit<ContactSample>(2, 2.42, [](ContactSample& sample) { sample.contact.fill(false); });
  scenario.Edit<ImuSample>(2.009, 2.409,
                           [](ImuSample& sample) { sample.specific_force.z() -= 9.80665; });
  for (const double kick : {1.999, 2.409}) {
    scenario.Edit<ImuSample>(kick, kick + 0.01,
                             [](ImuSample& sample) { sample.specific_force.z() += 196.133; });
  }
  const Outcome outcome = Play(scenario);
  EXPECT_NEAR(outcome.At(2.21).world_from_body.position.z(), 0.206, 0.02);
  EXPECT_GT(outcome.At(2.4).pose_covariance.trace(), outcome.At(1.9).pose_covariance.trace());
  EXPECT_LT(outcome.At(4.9).world_from_body.position.norm(), 0.03);
}

TEST(Legs, StraightLegsGiveNoNan) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 8, .stand_seconds = 8, .lidar = false}),
                                     {}, {"contact.source=torques"});
  scenario.Edit<JointSample>(2, 5, [](JointSample& sample) {
    sample.position = sample.velocity = sample.effort = JointValues(12, 0.);
  });
  const Outcome outcome = Play(scenario);
  ExpectFinite(outcome);
  EXPECT_THAT(outcome.At(4).health.sensors[Sensor::kLegs].reason, HasSubstr("locked straight"));
  EXPECT_LT(outcome.At(7.9).velocity.norm(), 0.02);
}

TEST(Legs, AWrongVelocityDoesNotLockTheFeetOut) {
  Scenario scenario = Scenario::Load(SimulatedWalk(12));
  // An error too smooth to be taken for noise adds 1 m/s.
  scenario.Edit<ImuSample>(5, 5.2, [](ImuSample& sample) { sample.specific_force.y() += 5; });
  const Outcome outcome = Play(scenario);
  EXPECT_GT(SpeedError(outcome.At(5.2), scenario), 0.3);
  EXPECT_LT(SpeedError(outcome.At(9), scenario), 0.05);
}

TEST(Legs, AContactSourceThatSendsNothingIsNamed) {
  Scenario scenario = Scenario::Load(SimulatedWalk(2), {}, {"contact.source=flags"});
  scenario.Remove<ContactSample>(0, 3);
  EXPECT_THAT(Play(scenario).Warnings(), HasSubstr("nothing arrives from contact.source"));
}

}  // namespace
}  // namespace surefoot::testing
