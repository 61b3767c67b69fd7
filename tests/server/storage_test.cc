// A session's files: damaged, removed, old, and from a newer release.
#include <gmock/gmock.h>

#include <map>

#include "files/recording.h"
#include "server/session/recovery.h"
#include "server/storage/recorder.h"
#include "server/storage/store.h"
#include "tests/support/scenario.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

// Stores a log as a session that was killed would have, with a checkpoint at each of `shares`.
// Returns the state that it had reached.
std::unique_ptr<session::Estimation> Killed(const fs::path& folder, const logs::LogOptions& options,
                                            std::vector<double> shares) {
  const logs::Log log = Must(logs::OpenLog(options));
  v1::CreateSessionRequest request;
  request.set_id("robot");
  request.set_mode(v1::SESSION_MODE_REPLAY);
  *request.mutable_config() = log.config;
  auto estimation = Must(session::Estimation::Create(request));
  storage::Recorder recorder(storage::SessionFolder(folder), estimation->Start(), 1, false, true);
  std::vector<v1::Measurement> all;
  while (Must(log.measurements->Next(all.emplace_back()))) {
  }
  all.pop_back();
  for (size_t i = 1; i <= all.size(); ++i) {
    Must(estimation->Apply(i, all[i - 1]));
    recorder.Add(i, all[i - 1]);
    while (const auto job = estimation->pipeline().TakeJob())
      estimation->pipeline().Add(job->Run(server::SteadyNow));
    estimation->Collect();
    if (i % 20 != 0) continue;
    estimation->outbox().AssumeSent();
    estimation->outbox().ConfirmAll();
    if (!shares.empty() && static_cast<double>(i) >= shares[0] * static_cast<double>(all.size())) {
      shares.erase(shares.begin());
      recorder.Add(estimation->Save());
    }
    if (i % 100 == 0) recorder.Flush();
  }
  recorder.Flush();
  EXPECT_EQ(recorder.state().durable, all.size());
  return estimation;
}

void Flip(const fs::path& file, double share) {
  std::string bytes = ReadFile(file);
  bytes[static_cast<size_t>(share * static_cast<double>(bytes.size()))] ^= 1;
  WriteFile(file, bytes);
}

class Storage : public ::testing::Test {
 protected:
  std::vector<std::string> ExpectWhole() const {
    const session::Recovered recovered = Must(session::Recover(folder_));
    EXPECT_EQ(recovered.estimation->applied(), stored_->applied());
    EXPECT_TRUE(recovered.estimation->latest().value().world_from_body ==
                stored_->latest().value().world_from_body);
    return recovered.damage;
  }

  storage::SessionFolder folder_{Scratch("robot")};
  std::unique_ptr<session::Estimation> stored_ =
      Killed(folder_.path(), {SimulatedWalk(4)}, {0.2, 0.4, 0.6});
};

TEST_F(Storage, ACorruptCheckpointIsReportedAndLosesNothing) {
  const std::vector<fs::path> checkpoints = folder_.Checkpoints();
  ASSERT_EQ(checkpoints.size(), 2);
  EXPECT_THAT(ExpectWhole(), ElementsAre());
  Flip(checkpoints[0], 0.5);
  EXPECT_THAT(ExpectWhole(),
              ElementsAre(HasSubstr(checkpoints[0].filename().string() + ": it is corrupt")));
  fs::resize_file(checkpoints[1], 10);
  EXPECT_EQ(ExpectWhole().size(), 2);
}

TEST_F(Storage, WhatCameBeforeACheckpointIsNotRead) {
  Flip(folder_.Segment(1), 0.3);
  EXPECT_THAT(ExpectWhole(), ElementsAre());
}

TEST_F(Storage, ATornEndIsReportedAndLosesNothingThatWasWhole) {
  const std::string whole = ReadFile(folder_.Segment(1));
  files::McapChunk chunk;
  for (uint64_t i = 1; i < 9; ++i) files::Record(stored_->applied() + i, Imu(10'000), chunk);
  for (const std::string& end :
       {chunk.Encode().substr(0, 5), chunk.Encode().substr(0, 200), std::string(4096, '\0')}) {
    WriteFile(folder_.Segment(1), whole + end);
    EXPECT_THAT(ExpectWhole(), ElementsAre(HasSubstr("00000001.mcap: it is torn")));
    Must(files::SealMcap(folder_.Segment(1)));
    EXPECT_THAT(ExpectWhole(), ElementsAre());
    EXPECT_TRUE(ReadFile(folder_.Segment(1)).ends_with(files::kMcapMagic));
    EXPECT_TRUE(ReadFile(folder_.Segment(1).string() + ".torn") == end);
  }
}

TEST_F(Storage, ADamagedChunkCostsOnlyItself) {
  Flip(folder_.Segment(1), 0.8);
  const session::Recovered recovered = Must(session::Recover(folder_));
  EXPECT_THAT(recovered.damage, ElementsAre(HasSubstr("damaged")));
  EXPECT_EQ(recovered.estimation->applied(), stored_->applied());
  // A chunk has 100 measurements, and one in three is the IMU's.
  EXPECT_THAT(recovered.estimation->counts().sensors[Sensor::kImu].used,
              ::testing::AnyOf(2000 - 33, 2000 - 34));
}

TEST_F(Storage, TheClientAndTheLogAreToldOfDamage) {
  const fs::path state = Scratch("state");
  fs::create_directories(state / "sessions/default");
  Flip(folder_.Checkpoints()[0], 0.5);
  fs::rename(folder_.path(), state / "sessions/default/robot");
  const RunningServer server({"--state-dir", state});
  Received received;
  EXPECT_EQ(
      Must(Client(server.address).OpenStream("robot", received.Options())->Finish()).imu().used(),
      2000);
  EXPECT_THAT(received.warnings(), HasSubstr("it is corrupt"));
  EXPECT_THAT(server.process->Errors(), HasSubstr("it is corrupt"));
}

TEST_F(Storage, ARemovedFileIsReported) {
  const fs::path first = folder_.Segment(1);
  {
    storage::SessionFolder locked(folder_.path());
    Must(locked.TryLock());
    storage::Recorder recorder(std::move(locked), stored_->Start(), 2, false, true);
    recorder.Add(stored_->applied() + 1, Imu(4002));
    recorder.Close();
  }
  EXPECT_EQ(Must(session::Recover(folder_)).estimation->applied(), stored_->applied() + 1);
  fs::remove(folder_.Segment(2));
  EXPECT_THAT(ExpectWhole(), ElementsAre(HasSubstr("00000002.mcap: it has been removed")));

  // An earlier release left no mark of its newest file, but its checkpoint names one.
  fs::remove(folder_.path() / "00000002.newest");
  fs::remove(first);
  const session::Recovered recovered = Must(session::Recover(folder_));
  EXPECT_THAT(recovered.damage, ElementsAre(HasSubstr("00000001.mcap: it has been removed")));
  EXPECT_EQ(recovered.next_segment, 2);
}

TEST_F(Storage, WhatANewerReleaseStoredIsRefusedAndLeftAsItIs) {
  const fs::path state = Scratch("state");
  const fs::path stored = state / "sessions/default/robot";
  std::string newer = ReadFile(folder_.Checkpoints()[0]);
  WriteFile(folder_.Checkpoints()[0], newer.replace(0, newer.find('\n'), "surefoot checkpoint 31"));
  WriteFile(folder_.path() / "unknown.part", "x");
  fs::create_directories(stored.parent_path());
  fs::rename(folder_.path(), stored);
  const auto contents = [&] {
    std::map<fs::path, std::string> files;
    for (const fs::path& file : files::Entries(stored)) files[file] = ReadFile(file);
    return files;
  };
  const auto before = contents();
  const RunningServer server({"--state-dir", state});
  const Client client(server.address);
  for (const absl::Status& status :
       {client.OpenStream("robot")->Finish().status(), client.DeleteSession("robot")}) {
    EXPECT_TRUE(absl::IsFailedPrecondition(status)) << status;
    EXPECT_THAT(status.ToString(), HasSubstr("version 31"));
    EXPECT_THAT(status.ToString(), HasSubstr("Upgrade Surefoot"));
  }
  Must(storage::Store::Open(state, {0, 0})).Sweep(server::EventLog());
  EXPECT_TRUE(contents() == before);
}

TEST(Retention, RemovesTheOldestThatNoSessionNeeds) {
  const fs::path state = Scratch("state");
  const auto file = [&](const std::string& name, int days) {
    fs::path path = WriteFile(state / name, std::string(1000, 'x'));
    fs::last_write_time(path, fs::file_time_type::clock::now() - std::chrono::days(days));
    return path;
  };
  const std::vector<fs::path> files = {
      file("sessions/a/forsaken/00000001.mcap", 40), file("recordings/a/old-1/00000001.mcap", 31),
      file("sessions/a/long/00000001.mcap", 9),      file("recordings/b/new-1/00000001.mcap", 2),
      file("sessions/a/long/00000002.mcap", 8),      file("sessions/a/running/00000001.mcap", 40)};
  WriteFile(state / "sessions/a/long/00000002-0.checkpoint", "");
  WriteFile(state / "sessions/a/long/00000002-1.checkpoint", "");
  storage::SessionFolder running(state / "sessions/a/running");
  Must(running.TryLock());
  fs::last_write_time(running.path() / "lock", fs::last_write_time(files.back()));
  const auto left_by = [&](double bytes) {
    Must(storage::Store::Open(state, {bytes / 1e9, 30})).Sweep(server::EventLog());
    std::string left;
    for (const fs::path& path : files) left += fs::exists(path) ? 'x' : '-';
    return left;
  };
  EXPECT_EQ(left_by(1e6), "--xxxx");
  EXPECT_EQ(left_by(3500), "---xxx");
  EXPECT_EQ(left_by(0), "----xx");
}

}  // namespace
}  // namespace surefoot::testing
