// Each fault of a set-up: it is named in health with its cure, and the cure works.
#include <gmock/gmock.h>

#include "core/lie/so3.h"
#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

constexpr double kAll = 1e9;

Scenario Walk(const std::string& contact = "flags") {
  return Scenario::Load(SimulatedWalk(12), {}, {"contact.source=" + contact});
}

// Returns the reason that health gives at the end.
std::string ExpectNamed(const Scenario& scenario, Sensor sensor, const std::string& cure,
                        bool grave = false) {
  const Outcome outcome = Play(scenario);
  const Estimate& last = outcome.estimates.back();
  EXPECT_THAT(last.health.sensors[sensor].reason, HasSubstr(cure)) << outcome.Warnings();
  EXPECT_THAT(outcome.Warnings(), HasSubstr(cure));
  EXPECT_TRUE(std::ranges::all_of(outcome.estimates, [](const Estimate& e) {
    return e.world_from_body.position.allFinite() && e.pose_covariance.allFinite();
  }));
  EXPECT_FALSE(grave && last.trusted);
  return last.health.sensors[sensor].reason;
}

void ExpectAdviceToMend(const Scenario& scenario) {
  const Outcome outcome = Play(scenario);
  EXPECT_EQ(outcome.Warnings(), "");
  EXPECT_LT(ScoreOf(outcome, scenario).ate_m.rmse, 0.05);
}

// Restamps a sensor, and delivers it when it was measured all the same.
template <typename... Samples>
void Shift(Scenario& scenario, double seconds) {
  (scenario.Edit<Samples>(0, kAll, [&](Samples& sample) { sample.stamp += FromSeconds(seconds); }),
   ...);
}

TEST(Faults, AnAccelerometerInG) {
  Scenario scenario = Walk();
  scenario.Edit<ImuSample>(0, kAll,
                           [](ImuSample& sample) { sample.specific_force /= kStandardGravity; });
  ExpectNamed(scenario, Sensor::kImu, "imu.accelerometer_unit: g", true);
  scenario.config.imu.accelerometer_unit = AccelerometerUnit::kG;
  ExpectAdviceToMend(scenario);
}

TEST(Faults, GravityRemoved) {
  Scenario scenario = Walk();
  scenario.Edit<ImuSample>(0, kAll, [&](ImuSample& sample) {
    sample.specific_force -= kStandardGravity * scenario.TruePose(sample.stamp).rotation.row(2);
  });
  ExpectNamed(scenario, Sensor::kImu, "gravity has been taken out", true);
}

TEST(Faults, AGyroInDegrees) {
  Scenario scenario = Walk();
  scenario.Edit<ImuSample>(0, kAll,
                           [](ImuSample& sample) { sample.angular_velocity /= kRadiansPerDegree; });
  ExpectNamed(scenario, Sensor::kImu, "imu.gyro_unit: deg_s", true);
  scenario.config.imu.gyro_unit = AngleUnit::kDegrees;
  ExpectAdviceToMend(scenario);
}

TEST(Faults, JointsInDegrees) {
  Scenario scenario = Walk();
  scenario.Edit<JointSample>(0, kAll, [](JointSample& sample) {
    for (double& value : sample.position) value /= kRadiansPerDegree;
    for (double& value : sample.velocity) value /= kRadiansPerDegree;
  });
  ExpectNamed(scenario, Sensor::kLegs, "legs.joint_unit: deg", true);
  scenario.config.legs.joint_unit = AngleUnit::kDegrees;
  ExpectAdviceToMend(scenario);
}

TEST(Faults, AnImuThatSaturates) {
  Scenario scenario = Walk();
  // A knock of 70 m/s² and its rebound, of which only 39.2 are measured. The gait stays below that.
  scenario.Edit<ImuSample>(5, 5.02, [](ImuSample& sample) { sample.specific_force.z() = 39.2; });
  scenario.Edit<ImuSample>(5.02, 5.06, [](ImuSample& sample) { sample.specific_force.z() -= 20; });
  const Outcome unaware = Play(scenario);
  EXPECT_THAT(unaware.At(5.5).health.sensors[Sensor::kImu].reason,
              HasSubstr("imu.accelerometer_range: 39.2"));
  // The range is acted on once it is seen. One that is never reached turns that off.
  scenario.config.imu.accelerometer_range = 1000;
  EXPECT_GT(unaware.At(5.02).velocity_covariance.trace(),
            2 * Play(scenario).At(5.02).velocity_covariance.trace());
  scenario.config.imu.accelerometer_range = 39.2;
  EXPECT_GT(Play(scenario).At(5.006).velocity_covariance.trace(),
            2 * unaware.At(5.006).velocity_covariance.trace());
}

TEST(Faults, AnImuMountedOtherwise) {
  for (const Vector3& turn : {Vector3(0, 0, EIGEN_PI / 2), Vector3(EIGEN_PI, 0, 0)}) {
    Scenario scenario = Walk();
    const Matrix3 link_from_imu = lie::ExpSo3(turn);
    scenario.Edit<ImuSample>(0, kAll, [&](ImuSample& sample) {
      sample = {sample.stamp, link_from_imu.transpose() * sample.angular_velocity,
                link_from_imu.transpose() * sample.specific_force};
    });
    ExpectNamed(scenario, Sensor::kImu,
                turn.z() > 0 ? "imu.rotation: [0, 0, 0.707, 0.707]" : "imu.rotation: [1, 0, 0, 0]",
                true);
    scenario.config.imu.rotation = link_from_imu;
    ExpectAdviceToMend(scenario);
  }
}

TEST(Faults, ALidarMountedOtherwiseOrOffsetInTime) {
  const Scenario right = Scenario::Load(Simulated({.seconds = 16}));
  Scenario turned = right;
  turned.config.lidar.body_from_lidar.rotation = lie::YawRotation(EIGEN_PI);
  // The legs and the IMU carry on without it.
  ExpectNamed(turned, Sensor::kLidar, "lidar.rotation");
  EXPECT_LT(Ate(turned), 0.05);

  Scenario late = right;
  Shift<Scan>(late, 0.06);
  EXPECT_NEAR(Suggested(ExpectNamed(late, Sensor::kLidar, "lidar.time_offset")), -0.06, 0.025);
  late.config.lidar.time_offset = -0.06;
  ExpectAdviceToMend(late);
}

TEST(Faults, LegsSwapped) {
  Scenario scenario = Walk();
  const std::vector<std::string> pairs = {"FL_foot", "FR_foot", "RL_foot", "RR_foot"};
  scenario.Edit<ContactSample>(0, kAll, [](ContactSample& s) {
    s.contact = {s.contact[1], s.contact[0], s.contact[3], s.contact[2]};
  });
  ExpectNamed(scenario, Sensor::kLegs, "raised when they show contact", true);
  scenario.Edit<JointSample>(0, kAll, [](JointSample& sample) {
    for (const int j : {0, 1, 2, 6, 7, 8}) {
      std::swap(sample.position[j], sample.position[j + 3]);
      std::swap(sample.velocity[j], sample.velocity[j + 3]);
    }
  });
  ExpectNamed(scenario, Sensor::kLegs, "[FL_foot, FR_foot, RL_foot, RR_foot]", true);
  scenario.config.legs.swap_contacts = scenario.config.legs.swap_joints = pairs;
  ExpectAdviceToMend(scenario);
}

TEST(Faults, AJointRateOfTheWrongSign) {
  Scenario scenario = Walk("torques");
  scenario.Edit<JointSample>(0, kAll, [](JointSample& sample) { sample.velocity[4] *= -1; });
  ExpectNamed(scenario, Sensor::kLegs, "legs.reversed_rates: [FR_thigh_joint]");
  scenario.config.legs.reversed_rates = {"FR_thigh_joint"};
  ExpectAdviceToMend(scenario);
}

TEST(Faults, LegsOffsetInTimeOrOnAnotherClock) {
  for (const double offset : {0.04, 1.7e9}) {
    Scenario scenario = Walk();
    Shift<JointSample, ContactSample>(scenario, offset);
    EXPECT_NEAR(Suggested(ExpectNamed(scenario, Sensor::kLegs, "legs.time_offset")), -offset, 0.01);
    scenario.config.legs.time_offset = -offset;
    ExpectAdviceToMend(scenario);
  }
}

TEST(Faults, GpsOnAnotherClock) {
  Scenario scenario =
      Scenario::Load(Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 12, .lidar = false}));
  Shift<GpsFix>(scenario, 18);  // GPS time against UTC.
  EXPECT_NEAR(Suggested(ExpectNamed(scenario, Sensor::kGps, "gps.time_offset")), -18, 0.01);
}

TEST(Faults, AClockThatJumpsAndALogThatLoops) {
  for (const double jump : {-12., 3600.}) {
    Scenario scenario = Walk();
    Scenario again = scenario;
    Shift<ImuSample, JointSample, ContactSample>(again, 12 + jump);
    scenario.measurements.insert(scenario.measurements.end(), again.measurements.begin(),
                                 again.measurements.end());
    const Outcome outcome = Play(scenario);
    const Estimate& last = outcome.estimates.back();
    EXPECT_THAT(outcome.Warnings(), HasSubstr("clock jumped, or the log started over"));
    EXPECT_EQ(last.health.resets, 1);
    EXPECT_EQ(outcome.estimates.size(), 12000);
    EXPECT_EQ(last.health.sensors[Sensor::kLegs].state, SensorState::kOk);
    EXPECT_NEAR(last.velocity.norm(), 0.5, 0.1);
    EXPECT_GT(last.pose_covariance(0, 0), 1);
  }
}

TEST(Faults, ADeadOrDriftingForceSensor) {
  Scenario dead = Walk("forces");
  Scenario drifting = dead;
  dead.Edit<ForceSample>(0, kAll, [](ForceSample& sample) { sample.force[2] = 3; });
  ExpectNamed(dead, Sensor::kLegs, "RL_foot hardly changes");
  drifting.Edit<ForceSample>(
      0, kAll, [](ForceSample& sample) { sample.force[1] += 12 * Seconds(sample.stamp); });
  ExpectNamed(drifting, Sensor::kLegs, "FR_foot drifts");
}

TEST(Faults, DivergenceIsACountedReset) {
  Scenario scenario = Walk();
  scenario.Edit<ImuSample>(5, 5.2, [](ImuSample& sample) {
    sample.specific_force.x() += 3000 + 100 * Seconds(sample.stamp);
  });
  scenario.Remove<JointSample>(5, 5.3);
  const Outcome outcome = Play(scenario);
  EXPECT_GT(outcome.summary.resets, 0);
  EXPECT_THAT(outcome.Warnings(), HasSubstr("diverged"));
  EXPECT_GT(outcome.estimates.back().pose_covariance(0, 0), 1);
  EXPECT_LT(VelocityError(AsStates({outcome.estimates.back()}), scenario), 0.1);
}

}  // namespace
}  // namespace surefoot::testing
