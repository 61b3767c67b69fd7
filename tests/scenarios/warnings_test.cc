// Each warning on the real logs: it fires on its fault, its advice cures it, and it is silent
// otherwise.
#include <gmock/gmock.h>
#include <regex>

#include "tests/support/faults.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;
using Sabotage = std::function<void(Scenario&)>;

// The settings that the warnings ask for, as the command line takes them.
std::vector<std::string> Advice(const Outcome& outcome) {
  const std::regex setting(R"(((?:imu|legs)\.\w+): (\[[^\]]*\]|-?\d+\.\d+|\w+))");
  const std::string text = outcome.Warnings();
  std::vector<std::string> settings;
  for (std::sregex_iterator each(text.begin(), text.end(), setting); each != std::sregex_iterator();
       ++each)
    settings.push_back(each->str(1) + "=" + each->str(2));
  return settings;
}

class RealWarnings : public ::testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    SKIP_WITHOUT_RECORDINGS();
    clean_ = Scenario::Load(log_);
  }

  void ExpectAdvice(const Sabotage& sabotage, const std::string& key) {
    Scenario scenario = clean_;
    sabotage(scenario);
    const Outcome faulty = Play(scenario);
    SCOPED_TRACE(key + "\n" + faulty.Warnings());
    ASSERT_THAT(faulty.Warnings(), HasSubstr(key));
    EXPECT_THAT(faulty.Warnings(), Not(HasSubstr("seems to slip")));
    // An offset is taken out as soon as it is found.
    EXPECT_EQ(faulty.estimates.back().trusted, key == "legs.time_offset");
    scenario.config = Scenario::Load(log_, {}, Advice(faulty)).config;
    const Stamp offset = FromSeconds(scenario.config.legs.time_offset);
    std::ranges::stable_sort(scenario.measurements, {}, [&](const Measurement& m) {
      return timing::StampOf(m) + (std::holds_alternative<ImuSample>(m) ? Stamp() : offset);
    });
    const Outcome cured = Play(scenario);
    EXPECT_EQ(cured.Warnings(), "");
    EXPECT_LT(ScoreOf(cured, scenario).ate_m.rmse,
              1.5 * ScoreOf(Play(clean_), clean_).ate_m.rmse + 0.01);
  }

  const fs::path log_ = Recordings() / "data" / GetParam();
  Scenario clean_;
};

template <typename Sample, typename Change>
Sabotage Each(Change change) {
  return [change](Scenario& scenario) { scenario.Edit<Sample>(-kForever, kForever, change); };
}

TEST_P(RealWarnings, LegsOffsetInTime) {
  for (const double offset : {0.025, -0.025, 0.05, -0.1, 0.1}) {
    SCOPED_TRACE(offset);
    ExpectAdvice(
        [&](Scenario& scenario) {
          StepClocks(scenario, -kForever, offset, kOnlyLegs);
          ReadFromFiles(scenario);
        },
        "legs.time_offset");
  }
}

TEST_P(RealWarnings, AGyroAxisNegated) {
  for (const int axis : {0, 1, 2})
    ExpectAdvice(Each<ImuSample>([&](ImuSample& sample) { sample.angular_velocity[axis] *= -1; }),
                 "imu.gyro_scale");
}

TEST_P(RealWarnings, AnAccelerometerNegatedOrDoubled) {
  for (const double factor : {-1, 2})
    ExpectAdvice(Each<ImuSample>([&](ImuSample& sample) { sample.specific_force *= factor; }),
                 "imu.accelerometer_scale");
}

TEST_P(RealWarnings, JointsThatTurnTheOtherWay) {
  const bool go1 = GetParam() == "go1-square";
  for (const std::vector<int>& joints :
       go1 ? std::vector<std::vector<int>>{{1}, {0, 3, 6, 9}, {2, 5, 8, 11}, {4, 5}}
           : std::vector<std::vector<int>>{{3}, {1, 7}}) {
    SCOPED_TRACE(::testing::PrintToString(joints));
    ExpectAdvice(Each<JointSample>([&](JointSample& sample) {
                   for (const int joint : joints) {
                     sample.position[joint] *= -1;
                     if (!sample.velocity.empty()) sample.velocity[joint] *= -1;
                   }
                 }),
                 "legs.reversed_joints");
  }
}

TEST_P(RealWarnings, LeftAndRightSwapped) {
  const size_t feet = clean_.config.robot.feet.size();
  const Sabotage forces = Each<ForceSample>([&](ForceSample& sample) {
    for (size_t i = 0; i < feet; i += 2) std::swap(sample.force[i], sample.force[i + 1]);
  });
  const Sabotage joints = Each<JointSample>([&](JointSample& sample) {
    for (JointValues* values : {&sample.position, &sample.velocity}) {
      const size_t each = values->size() / feet;
      for (size_t j = 0; j < values->size(); ++j) {
        if (j / each % 2 == 0) std::swap((*values)[j], (*values)[j + each]);
      }
    }
  });
  ExpectAdvice(forces, "legs.swap_contacts");
  ExpectAdvice(joints, "legs.swap_joints");
  ExpectAdvice(
      [&](Scenario& scenario) {
        forces(scenario);
        joints(scenario);
      },
      "legs.swap_joints");
}

INSTANTIATE_TEST_SUITE_P(Logs, RealWarnings, ::testing::Values("go1-square", "icub-walk"));

TEST(Warnings, ScansWithoutPerPointTimeRaiseNoOtherAlarm) {
  for (const sim::WorldKind world : {sim::WorldKind::kIndoor, sim::WorldKind::kOutdoor}) {
    const fs::path log = Simulated({.world = world, .seconds = 30});
    for (const bool legs : {true, false}) {
      Scenario scenario = Scenario::Load(log, {.legs = legs, .gps = false});
      scenario.Edit<Scan>(0, kForever, [](Scan& scan) {
        for (ScanPoint& point : scan.points) point.time = 0;
      });
      const Outcome outcome = Play(scenario);
      EXPECT_THAT(outcome.warnings,
                  ::testing::Each(::testing::AnyOf(HasSubstr("no per-point time"),
                                                   HasSubstr("a scan was rejected"))))
          << legs;
      EXPECT_TRUE(outcome.estimates.back().trusted);
      EXPECT_LT(Ate(outcome, scenario), 0.3);
    }
  }
}

}  // namespace
}  // namespace surefoot::testing
