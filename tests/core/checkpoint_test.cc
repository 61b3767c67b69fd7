#include "core/checkpoint/checkpoint.h"

#include <gmock/gmock.h>

#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

// All the output and the counts, of a pipeline that is saved and restored every `period`
// measurements, and also between each scan's result and the next scan's job.
std::string Play(const Scenario& scenario, bool live, size_t period) {
  auto pipeline = Must(Pipeline::Create(scenario.config, {.live = live}));
  std::string all;
  size_t jobs = 0;
  const auto settle = [&](bool restore) {
    while (true) {
      if (restore)
        pipeline = Must(Pipeline::Restore(scenario.config, {.live = live}, pipeline->Save()));
      const std::optional<ScanJob> job = pipeline->TakeJob();
      if (!job) break;
      pipeline->Add(job->Run([] { return Stamp(); }));
      restore = period > 0 && ++jobs % 7 == 0;
    }
    all += Pack(pipeline->output());
    pipeline->output().Clear();
  };
  for (size_t i = 0; i < scenario.measurements.size(); ++i) {
    pipeline->Add(scenario.measurements[i]);
    settle(period > 0 && (i % period == 0 ||
                          (std::holds_alternative<Scan>(scenario.measurements[i]) && i % 5 == 0)));
  }
  pipeline->Finish();
  settle(period > 0);
  const Summary summary = pipeline->summary();
  for (const auto& [used, rejected, dropped] : summary.counts.values)
    absl::StrAppend(&all, " ", used, " ", rejected, " ", dropped);
  return all;
}

void ExpectUnchanged(const Scenario& scenario, bool live = false, size_t period = 331) {
  EXPECT_TRUE(Play(scenario, live, period) == Play(scenario, live, 0));
}

TEST(Checkpoint, ARestoredPipelineCarriesOnExactlyWithEachSensorAndEstimator) {
  const fs::path log =
      Simulated({.world = WorldKind::kOutdoor, .seconds = 6, .stand_seconds = 0.5});
  ExpectUnchanged(Scenario::Load(log));
  ExpectUnchanged(
      Scenario::Load(log, {},
                     {"lidar.mode=independent", "lidar.send_points=true", "contact.source=forces"}),
      true);
  ExpectUnchanged(Scenario::Load(
      log, {}, {"estimator.type=smoother", "estimator.smoothed=lagged", "contact.source=torques"}));
  ExpectUnchanged(Scenario::Load(log, {.lidar = false},
                                 {"estimator.type=smoother", "estimator.smoothed=whole_log"}));
  ExpectUnchanged(Scenario::Load(log, {.legs = false, .lidar = false}), false, 41);
  ExpectUnchanged(Scenario::Load(log, {.imu = false, .legs = false}), false, 3);
  Scenario late = Scenario::Load(log);
  late.DelayAids(FromSeconds(0.3));
  ExpectUnchanged(late);
}

TEST(Checkpoint, LikewiseThroughFaults) {
  const Scenario walk = Scenario::Load(SimulatedWalk(12));
  Scenario scenario = walk;
  scenario.Edit<JointSample>(0, 12, [](JointSample& sample) { sample.stamp += FromSeconds(0.03); });
  scenario.Edit<ImuSample>(3, 3.01, [](ImuSample& sample) { sample.specific_force.x() = NAN; });
  scenario.Remove<ImuSample>(6, 7.5);
  scenario.Remove<JointSample>(9, 10);
  scenario.measurements.insert(scenario.measurements.end(), walk.measurements.begin(),
                               walk.measurements.begin() + 4000);
  ExpectUnchanged(scenario, false, 53);

  scenario = walk;
  scenario.Edit<ImuSample>(0, 12,
                           [](ImuSample& sample) { sample.angular_velocity /= kRadiansPerDegree; });
  scenario.Edit<ContactSample>(
      0, 12, [](ContactSample& sample) { std::swap(sample.contact[0], sample.contact[1]); });
  ExpectUnchanged(scenario, false, 53);
}

TEST(Checkpoint, BytesThatAreCutOrOfAnotherVersionAreRefused) {
  std::string saved = Must(Pipeline::Create({}, {}))->Save();
  EXPECT_TRUE(
      absl::IsDataLoss(Pipeline::Restore({}, {}, saved.substr(0, saved.size() / 2)).status()));
  saved[0] = 99;
  EXPECT_THAT(Pipeline::Restore({}, {}, saved).status().ToString(),
              ::testing::HasSubstr("version 99"));
}

}  // namespace
}  // namespace surefoot::testing
