// Sessions as earlier releases stored them, held against what those releases went on to estimate.
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "files/recording.h"
#include "server/convert/config.h"
#include "server/session/recovery.h"
#include "tests/support/scenario.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using nlohmann::json;
using ::testing::ElementsAre;

constexpr const char* kFixtures = SUREFOOT_SOURCE_DIR "/tests/fixtures";

std::vector<std::string> FixtureNames() {
  std::vector<std::string> names;
  for (const fs::path& fixture : files::Entries(kFixtures)) {
    if (fs::exists(fixture / "expected.json")) names.push_back(fixture.filename());
  }
  return names;
}

Vector3 VectorOf(const json& xyz) { return Vector3(xyz.get<std::vector<double>>().data()); }
Vector3 PositionOf(const v1::Pose& pose) {
  return {pose.position().x(), pose.position().y(), pose.position().z()};
}

// A sensor that the release did not have is left out, unless it has a reason.
json Reasons(const Estimate& estimate, const json& then) {
  json reasons;
  for (const SensorHealth& each : estimate.health.sensors.values) {
    if (reasons.size() < then.size() || !each.reason.empty()) reasons.push_back(each.reason);
  }
  return reasons;
}

class Fixture : public ::testing::TestWithParam<std::string> {
 protected:
  const fs::path source_ = fs::path(kFixtures) / GetParam();
  const json expected_ = json::parse(ReadFile(source_ / "expected.json"));
  const SharedMap map_ = fs::exists(source_ / files::kRecordedMap)
                             ? Must(ReadMap(ReadFile(source_ / files::kRecordedMap)))
                             : nullptr;
};

TEST_P(Fixture, AServerCarriesOnWithNothingLost) {
  const fs::path state = Scratch("state");
  fs::create_directories(state / "sessions/default");
  fs::copy(source_, state / "sessions/default/robot");
  const RunningServer server({"--state-dir", state});

  // A client that had confirmed so many estimates comes back, and ends its input.
  const uint64_t confirmed = expected_["checkpoint"]["confirmed"];
  storage::SessionFolder folder(source_);
  const v1::Cursor cursor =
      Must(storage::SessionFolder::Read(folder.Checkpoints()[0])).output_begin();
  ASSERT_EQ(cursor.counts(0), confirmed);
  session::Recovered recovered = Must(session::Recover(folder, map_));
  EXPECT_THAT(recovered.damage, ElementsAre());
  session::Estimation& estimation = *recovered.estimation;
  EXPECT_EQ(estimation.applied(), expected_["applied"]);
  estimation.Finish();
  while (const auto job = estimation.pipeline().TakeJob())
    estimation.pipeline().Add(job->Run(server::SteadyNow));
  estimation.Collect();
  ASSERT_TRUE(estimation.outbox().Rewind(cursor));
  std::map<int64_t, v1::Estimate> estimates;
  uint64_t smoothed = cursor.counts(1);
  for (v1::StreamResponse response; !estimation.outbox().empty();) {
    estimation.outbox().Fill(response);
    for (const v1::Estimate& each : response.estimates()) estimates[each.stamp_ns()] = each;
    smoothed += response.smoothed_size();
  }
  ASSERT_EQ(confirmed + estimates.size(), expected_["made"]);
  EXPECT_EQ(smoothed, expected_["smoothed"] == 0 ? 0 : confirmed + estimates.size());

  for (auto each = std::next(estimates.begin()); each != estimates.end(); ++each) {
    // At 100 Hz, and under 1.5 m/s.
    EXPECT_LT((PositionOf(each->second.odom()) - PositionOf(std::prev(each)->second.odom())).norm(),
              0.015);
  }
  // The release's independent odometry lags by up to 6 cm as the robot sets off.
  // Where the release was itself far from the truth, a later one need not repeat it.
  const double near_m = std::max(0.07, expected_["ate"].get<double>());
  const bool was_worthless = expected_["estimates"][0]["variance"] >= 1e4;
  for (const json& then : expected_["estimates"]) {
    const v1::Estimate& now = estimates.at(then["stamp"]);
    EXPECT_LT((PositionOf(now.world()) - VectorOf(then["world"])).norm(), near_m) << then["stamp"];
    EXPECT_LT((PositionOf(now.odom()) - VectorOf(then["odom"])).norm(), near_m) << then["stamp"];
    // Until fixes alone have given the heading, the body may be anywhere around the antenna.
    const double widened = now.pose_covariance(0) / then["variance"].get<double>();
    // A fault that makes the estimate worthless ends at another moment than in the release, and the
    // covariance then covers what it may have done.
    EXPECT_TRUE(widened > 1. / 9 || then["variance"] >= 1e4) << widened;
    EXPECT_TRUE(widened < 9 || was_worthless || (now.has_geodetic() && !now.earth_aligned()))
        << widened;
    EXPECT_EQ(now.earth_aligned(), then["earth_aligned"]) << then["stamp"];
  }
  const Summary summary = estimation.pipeline().summary();
  json counts;
  for (const auto& [used, rejected, dropped] : summary.counts.values)
    counts.push_back({used, rejected, dropped});
  // A sensor that the release did not have has counted nothing.
  json counted = expected_["counts"];
  while (counted.size() < counts.size()) counted.push_back({0, 0, 0});
  EXPECT_EQ(counts, counted);
  std::vector<std::string> warnings = summary.warnings;
  if (was_worthless) {
    EXPECT_THAT(warnings.back(), ::testing::HasSubstr("starts again"));
    warnings.pop_back();
  }
  EXPECT_EQ(json(warnings), expected_["warnings"]);
  if (expected_.contains("reasons")) {
    // A warning that was open at the checkpoint ends as it did in the release.
    EXPECT_EQ(Reasons(*estimation.latest(), expected_["reasons"]), expected_["reasons"]);
    EXPECT_EQ(estimation.latest()->trusted, expected_["trusted"]);
    EXPECT_EQ(summary.map.health.state, expected_["map_state"]);
    EXPECT_EQ(summary.map.keyframes, expected_["keyframes"]);
  }

  // And all of it through a real server.
  const Client client(server.address);
  EXPECT_EQ(Must(client.OpenStream("robot")->Finish()).imu().used(), expected_["counts"][0][0]);
  EXPECT_EQ(Must(client.GetScores("robot")).pairs(), expected_["pairs"]);
  EXPECT_LT(Must(evaluation::RunningScore(estimation.score()).Finish({})).ate_m.rmse,
            expected_["ate"].get<double>() + 0.01);
}

TEST_P(Fixture, ItsPipelineIsRestoredAndCannotBeCutShort) {
  const v1::Checkpoint stored =
      Must(storage::SessionFolder::Read(storage::SessionFolder(source_).Checkpoints()[0]));
  Config config = Must(convert::FromProto(stored.start().session().config()));
  config.map.given = map_;
  const std::string& saved = stored.pipeline();
  const auto pipeline = Must(Pipeline::Restore(config, {}, saved));
  EXPECT_EQ(json(pipeline->summary().warnings), expected_["warnings"]);
  EXPECT_GE(pipeline->summary().counts[Sensor::kImu].used, expected_["checkpoint"]["confirmed"]);
  if (const json& then = expected_["checkpoint"]; then.contains("reasons")) {
    EXPECT_EQ(pipeline->summary().map.health.state, then["map_state"]);
    EXPECT_EQ(pipeline->summary().map.keyframes, then["keyframes"]);
    pipeline->Add(ImuSample{Stamp(then["stamp"].get<int64_t>()) + FromSeconds(0.02),
                            Vector3::Zero(), kStandardGravity * Vector3::UnitZ()});
    while (const auto job = pipeline->TakeJob()) pipeline->Add(job->Run([] { return Stamp(); }));
    ASSERT_FALSE(pipeline->output().estimates.empty());
    // The IMU's is of its one repeated sample, and passes with time.
    json reasons = Reasons(pipeline->output().estimates.back(), then["reasons"]);
    reasons[0] = then["reasons"][0];
    EXPECT_EQ(reasons, then["reasons"]);
  }
  for (size_t size = 0; size < saved.size(); size += saved.size() / 20)
    EXPECT_TRUE(absl::IsDataLoss(Pipeline::Restore(config, {}, saved.substr(0, size)).status()));
}

INSTANTIATE_TEST_SUITE_P(Stored, Fixture, ::testing::ValuesIn(FixtureNames()));

TEST(Stored, AWholeRecordingRepeatsItsRunWithoutItsCheckpoint) {
  for (const char* name : {"1-filter-legs", "2-filter-legs", "2-filter-odometry"}) {
    SCOPED_TRACE(name);
    const storage::SessionFolder copy(Scratch("copy"));
    fs::copy(fs::path(kFixtures) / name, copy.path());
    fs::remove(copy.Checkpoints().at(0));
    const json expected = json::parse(ReadFile(copy.path() / "expected.json"));
    const session::Recovered recovered = Must(session::Recover(copy));
    EXPECT_THAT(recovered.damage, ElementsAre());
    EXPECT_EQ(recovered.estimation->applied(), expected["applied"]);
    const Vector3 position = recovered.estimation->latest().value().world_from_body.position;
    EXPECT_LT((position - VectorOf(expected["estimates"].back()["world"])).norm(), 0.07);
  }
}

TEST(Stored, TheFirstFixtureOpensFromItsCheckpointAndFromItsRecording) {
  const fs::path fixture = fs::path(kFixtures) / "1";
  uint64_t applied = 0;
  uint64_t scans = 0;
  Vector3 position;
  std::istringstream(ReadFile(fixture / "expected.txt")) >> applied >> scans >> position.x() >>
      position.y() >> position.z();
  const storage::SessionFolder copy(Scratch("copy"));
  fs::copy(fixture, copy.path());
  for (const bool from_checkpoint : {true, false}) {
    if (!from_checkpoint) fs::remove(copy.Checkpoints().at(0));
    const session::Recovered recovered = Must(session::Recover(copy));
    EXPECT_THAT(recovered.damage, ElementsAre());
    EXPECT_EQ(recovered.estimation->applied(), applied);
    EXPECT_EQ(recovered.estimation->counts().sensors[Sensor::kLidar].used, scans);
    EXPECT_LT((recovered.estimation->latest().value().world_from_body.position - position).norm(),
              0.01);
  }
  EXPECT_THAT(Surefoot({"replay", fixture}).out, ::testing::HasSubstr("225 poses"));
}

}  // namespace
}  // namespace surefoot::testing
