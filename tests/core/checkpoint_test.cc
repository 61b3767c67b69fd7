#include "core/pipeline/checkpoint.h"

#include <gmock/gmock.h>

#include "absl/strings/str_replace.h"
#include "core/stored/envelope.h"
#include "tests/support/absolute_poses.h"
#include "tests/support/outside_odometry.h"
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
    all += pipeline::Pack(pipeline->output());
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
      Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 6, .stand_seconds = 0.5});
  ExpectUnchanged(Scenario::Load(log));
  ExpectUnchanged(Scenario::Load(log, {}, {"terrain.enabled=true", "output.clouds=true"}), false,
                  211);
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
  late.DelayScansAndFixes(FromSeconds(0.3));
  ExpectUnchanged(late);
  Scenario outside = Scenario::Load(log, {.lidar = false}, {"output.rate=30"});
  OutsideOdometry().AddTo(outside);
  ExpectUnchanged(outside);
}

TEST(Checkpoint, AndWithSeveralLidarsAbsolutePosesAndOdometryThatIsNotToScale) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 6,
                                                .stand_seconds = 0.5,
                                                .scanner = sim::Scanner::kL1,
                                                .more_scanners = {sim::Scanner::kDepthCamera}}));
  scenario.config.map.build = true;
  OutsideOdometry().AddTo(scenario);
  AbsolutePoses{.from_s = 1}.AddTo(scenario);
  scenario.Edit<OdometryPose>(0, 6, [](OdometryPose& each) { each.pose.position *= 2; });
  scenario.Edit<AbsolutePose>(3, 4, [](AbsolutePose& each) { each.position.x() += 2; });
  ExpectUnchanged(scenario);
  ExpectUnchanged(scenario, true);
}

TEST(Checkpoint, AndWhileItMakesAMapOrSearchesOne) {
  Scenario scenario = Scenario::Load(Simulated({.seconds = 8, .stand_seconds = 0}), {},
                                     {"estimator.type=smoother", "estimator.smoothed=lagged"});
  scenario.config.map.build = true;
  ExpectUnchanged(scenario);
  scenario.config.map = {.given = testing::Play(scenario).map};
  ExpectUnchanged(scenario, true);
}

TEST(Checkpoint, OneThatIsFinishedLaterIsOfTheMomentThatItWasBegun) {
  const fs::path log =
      Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 2, .stand_seconds = 0});
  for (const char* estimator : {"estimator.type=filter", "estimator.type=smoother"}) {
    const Scenario scenario = Scenario::Load(log, {}, {estimator});
    const auto pipeline = Must(Pipeline::Create(scenario.config, {.live = true}));
    const size_t half = scenario.measurements.size() / 2;
    for (size_t i = 0; i < half; ++i) {
      pipeline->Add(scenario.measurements[i]);
      while (const auto job = pipeline->TakeJob()) pipeline->Add(job->Run([] { return Stamp(); }));
    }
    const std::string then = pipeline->Save();
    const auto later = pipeline->SaveLater();
    for (size_t i = half; i < 2 * half; ++i) pipeline->Add(scenario.measurements[i]);
    EXPECT_TRUE(later() == then);
  }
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

// As the next release will see it.
std::string OfAnotherBuild(const std::string& saved) {
  stored::Envelope envelope = Must(stored::OpenEnvelope(saved, stored::Stored::kPipeline));
  return stored::SealEnvelope({std::move(envelope.lasting), "another", {"not to be read"}});
}

void ExpectUpgraded(const Scenario& scenario, double seconds) {
  auto pipeline = Must(Pipeline::Create(scenario.config, {}));
  bool upgraded = false;
  const auto run_jobs = [&] {
    while (const std::optional<ScanJob> job = pipeline->TakeJob())
      pipeline->Add(job->Run([] { return Stamp(); }));
  };
  for (const Measurement& measurement : scenario.measurements) {
    pipeline->Add(measurement);
    if (Seconds(timing::StampOf(measurement)) > seconds && !std::exchange(upgraded, true))
      pipeline = Must(Pipeline::Restore(scenario.config, {}, OfAnotherBuild(pipeline->Save())));
    run_jobs();
  }
  pipeline->Finish();
  run_jobs();

  const Outcome expected = testing::Play(scenario);
  const Output& output = pipeline->output();
  for (const Sensor sensor : kAllSensors)
    EXPECT_EQ(pipeline->summary().counts[sensor].used, expected.summary.counts[sensor].used);
  EXPECT_EQ(output.warnings, expected.warnings);
  EXPECT_EQ(output.smoothed.size(), expected.smoothed.size());
  ASSERT_EQ(output.estimates.size(), expected.estimates.size());
  Vector3 odom_apart = Vector3::Zero();
  for (size_t i = 0; i < output.estimates.size(); ++i) {
    const Estimate& a = output.estimates[i];
    const Estimate& b = expected.estimates[i];
    ASSERT_LT((a.world_from_body.position - b.world_from_body.position).norm(), 0.03) << i;
    const Vector3 apart = a.odom_from_body.position - b.odom_from_body.position;
    ASSERT_LT((apart - std::exchange(odom_apart, apart)).norm(), 1e-3) << i;
  }
}

TEST(Checkpoint, AnotherBuildCarriesOnFromTheLastingFields) {
  const fs::path log =
      Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 6, .stand_seconds = 0.5});
  for (const double seconds : {1.0, 4.53}) {
    SCOPED_TRACE(seconds);
    Scenario late = Scenario::Load(log);
    late.DelayScansAndFixes(FromSeconds(0.3));
    ExpectUpgraded(late, seconds);
    ExpectUpgraded(Scenario::Load(log, {}, {"lidar.mode=independent", "contact.source=forces"}),
                   seconds);
    ExpectUpgraded(Scenario::Load(log, {.legs = false, .lidar = false}), seconds);
    for (const std::string smoothed : {"lagged", "whole_log"}) {
      ExpectUpgraded(Scenario::Load(log, {.lidar = false},
                                    {"estimator.type=smoother", "estimator.smoothed=" + smoothed,
                                     "contact.source=torques"}),
                     seconds);
    }
  }
}

void RemoveField(const std::string& name, base::Field& field) {
  std::erase_if(field.parts, [&](const base::Field& part) { return part.name == name; });
  for (base::Field& part : field.parts) RemoveField(name, part);
}

TEST(Checkpoint, AWarningOfDeadForceSensorsEndsAfterAnUpgrade) {
  constexpr double kRepairedS = 8;
  const fs::path log = SimulatedWalk(20);
  fs::remove(log / "contacts.csv");
  Scenario scenario = Scenario::Load(log);
  scenario.Edit<ForceSample>(0, kRepairedS, [](ForceSample& sample) { sample.force.fill(0); });
  auto pipeline = Must(Pipeline::Create(scenario.config, {}));
  const auto reason = [&] {
    return pipeline->output().estimates.back().health.sensors[Sensor::kLegs].reason;
  };
  bool upgraded = false;
  for (const Measurement& measurement : scenario.measurements) {
    pipeline->Add(measurement);
    if (Seconds(timing::StampOf(measurement)) < kRepairedS || std::exchange(upgraded, true))
      continue;
    ASSERT_THAT(reason(), ::testing::HasSubstr("dead."));
    // Release 819c78d did not store this field.
    stored::Envelope envelope =
        Must(stored::OpenEnvelope(OfAnotherBuild(pipeline->Save()), stored::Stored::kPipeline));
    RemoveField("belied_since", envelope.lasting);
    pipeline = Must(Pipeline::Restore(scenario.config, {}, stored::SealEnvelope(envelope)));
  }
  EXPECT_EQ(reason(), "");
}

TEST(Checkpoint, AForceSensorThatIsStillDeadStaysSoAcrossAnUpgrade) {
  constexpr double kUpgradeS = 8;
  const fs::path log = SimulatedWalk(10);
  fs::remove(log / "contacts.csv");
  Scenario scenario = Scenario::Load(log);
  scenario.Edit<ForceSample>(0, 10, [](ForceSample& sample) { sample.force[1] = 0; });
  auto pipeline = Must(Pipeline::Create(scenario.config, {}));
  bool upgraded = false;
  for (const Measurement& measurement : scenario.measurements) {
    pipeline->Add(measurement);
    const std::vector<Estimate>& estimates = pipeline->output().estimates;
    if (Seconds(timing::StampOf(measurement)) < kUpgradeS || estimates.empty()) continue;
    ASSERT_THAT(estimates.back().health.sensors[Sensor::kLegs].reason,
                ::testing::HasSubstr("dead."));
    if (!std::exchange(upgraded, true))
      pipeline = Must(Pipeline::Restore(scenario.config, {}, OfAnotherBuild(pipeline->Save())));
  }
}

TEST(Checkpoint, TheMarkIsThatOfTheCodeAndChangesWithItsLayout) {
  const fs::path core = Scratch("core");
  fs::copy(SUREFOOT_SOURCE_DIR "/core", core, fs::copy_options::recursive);
  const auto mark_after = [&](const char* file, const std::string& from, const std::string& to) {
    const std::string text = ReadFile(core / file);
    EXPECT_THAT(text, ::testing::HasSubstr(from));
    WriteFile(core / file, absl::StrReplaceAll(text, {{from, to}}));
    const fs::path out = Scratch("mark.cc");
    Process("cmake", {"-DCORE=" + core.string(), "-DOUT=" + out.string(), "-P",
                      SUREFOOT_SOURCE_DIR "/cmake/build_mark.cmake"})
        .Wait();
    WriteFile(core / file, text);
    return ReadFile(out);
  };
  const std::string saved = Must(Pipeline::Create({}, {}))->Save();
  const auto is_ours =
      ::testing::HasSubstr(Must(stored::OpenEnvelope(saved, stored::Stored::kPipeline)).build_mark);
  const char* guard = "lidar/scan_guard.h";
  EXPECT_THAT(mark_after(guard, "// Keeps scans", "// Holds  scans"), is_ours);
  const auto is_another = ::testing::AllOf(::testing::HasSubstr("kBuildMark"), Not(is_ours));
  EXPECT_THAT(mark_after(guard, "(usual_overlap_, misses_)", "(misses_, usual_overlap_)"),
              is_another);
  EXPECT_THAT(mark_after(guard, "int misses_", "long misses_"), is_another);
  EXPECT_THAT(mark_after("filter/filter.cc", "Transient(first_step_, ", "Transient("), is_another);
}

TEST(Checkpoint, BytesThatAreCutOrOfAnotherVersionAreRefused) {
  std::string saved = Must(Pipeline::Create({}, {}))->Save();
  EXPECT_TRUE(
      absl::IsDataLoss(Pipeline::Restore({}, {}, saved.substr(0, saved.size() / 2)).status()));
  saved[0] = 99;
  const absl::Status newer = Pipeline::Restore({}, {}, saved).status();
  EXPECT_TRUE(absl::IsFailedPrecondition(newer));
  EXPECT_THAT(newer.ToString(), ::testing::HasSubstr("version 99"));
}

TEST(Checkpoint, AScanThatWaitsForItsJobStillGivesItsPointsToAMapThatWasSetLater) {
  const Scenario walk = Scenario::Load(Simulated({.seconds = 1}));
  const auto original = Must(Pipeline::Create(walk.config, {}));
  Must(original->SetMap(
      Must(ReadMap(ReadFile(SUREFOOT_SOURCE_DIR "/tests/fixtures/1-room.sfmap")))));
  for (const Measurement& measurement : walk.measurements) {
    if (!original->Waiting()) original->Add(measurement);
  }
  const auto restored = Must(Pipeline::Restore(walk.config, {}, original->Save()));
  const Stopwatch stopped = [] { return Stamp(); };
  for (Pipeline* pipeline : {original.get(), restored.get()}) {
    while (const std::optional<ScanJob> job = pipeline->TakeJob()) pipeline->Add(job->Run(stopped));
  }
  ASSERT_EQ(restored->output().scans.size(), 1);
  EXPECT_FALSE(restored->output().scans[0].points.empty());
  EXPECT_TRUE(restored->output().scans[0].points == original->output().scans.at(0).points);
}

}  // namespace
}  // namespace surefoot::testing
