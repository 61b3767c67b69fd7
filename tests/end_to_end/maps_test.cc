// Maps through the command line and a server.
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "client/library/client.h"
#include "client/logs/cloud_file.h"
#include "client/logs/trajectory_file.h"
#include "client/replay/replay.h"
#include "server/storage/maps.h"
#include "tests/support/scenario.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using nlohmann::json;
using ::testing::HasSubstr;
using ::testing::Not;

const char* const kRoom = SUREFOOT_SOURCE_DIR "/tests/fixtures/1-room.sfmap";

evaluation::Trajectory ReadPoses(const fs::path& path) {
  return Must(logs::ReadAll(*Must(logs::OpenTrajectory(path, [](const std::string&) {}))));
}

// Returns the summary's part on the map.
json SummaryOfReplay(const fs::path& log, Arguments more) {
  const fs::path summary = Scratch("summary.json");
  more.insert(more.begin(), {"replay", log, "--summary", summary});
  const Process::Result result = Surefoot(more);
  EXPECT_EQ(result.exit_code, 0) << result.err;
  return json::parse(ReadFile(summary))["map"];
}

evaluation::Scores Scored(const fs::path& poses, const fs::path& log) {
  const evaluation::Scores scores = Must(evaluation::Score(
      ReadPoses(poses), ReadPoses(log / "ground_truth.tum"), {evaluation::Alignment::kYaw}));
  std::cout << poses.filename() << ": ATE " << scores.ate_m.rmse << " m, height within "
            << scores.max_height_error_m << " m\n";
  return scores;
}

TEST(Maps, ARingOfCorridorIsClosed) {
  const fs::path log = Simulated({.world = sim::WorldKind::kRing, .seconds = 145});
  const fs::path map = Scratch("ring.sfmap");
  const fs::path closed = Scratch("closed.tum");
  const fs::path live = Scratch("live.tum");
  const fs::path cloud = Scratch("ring.pcd");
  const json summary = SummaryOfReplay(
      log, {"--save-map", map, "--smoothed", closed, "--out", live, "--map", cloud});
  EXPECT_GE(summary["loops"], 1);
  EXPECT_TRUE(summary["localized_after_s"].is_null());
  EXPECT_EQ(ReadPoses(closed).size(), ReadPoses(live).size());
  EXPECT_LT(Scored(closed, log).max_height_error_m, 0.08);
  EXPECT_GT(Scored(live, log).max_height_error_m, 0.08);
  EXPECT_LT(fs::file_size(map), 110 * 20'000);
  EXPECT_GT(Must(logs::ReadCloud(cloud, 0)).ByteSizeLong(), 500'000);
}

TEST(Maps, ALoopOutdoorsHalvesTheErrorOfANoisyLidar) {
  const fs::path log = Simulated(
      {.world = sim::WorldKind::kOutdoor, .seconds = 305, .gps = false, .range_noise_m = 0.1});
  // Every second scan is enough.
  const std::vector<fs::path> scans = files::Entries(log / "scans");
  for (size_t i = 1; !Sweeping() && i < scans.size(); i += 2) fs::remove(scans[i]);
  const fs::path plain = Scratch("plain.tum");
  const fs::path closed = Scratch("closed.tum");
  SummaryOfReplay(log, {"--out", plain});
  const fs::path beside = Scratch("beside.tum");
  EXPECT_GE(SummaryOfReplay(log, {"--out", beside, "--smoothed", closed})["loops"], 1);
  EXPECT_TRUE(ReadFile(beside) == ReadFile(plain));
  EXPECT_LT(Scored(closed, log).ate_m.rmse, 0.5 * Scored(plain, log).ate_m.rmse);
  EXPECT_GE(SummaryOfReplay(log, {"--save-map", Scratch("map"), "--smoothed", closed})["loops"], 1);
  EXPECT_LT(Scored(closed, log).ate_m.rmse, 0.5 * Scored(plain, log).ate_m.rmse);
}

TEST(Maps, FilesAreInTheMapsFrameThroughoutWhateverTheThreadsAndTheKills) {
  const fs::path first = Simulated({.seconds = 30});
  const fs::path map = Scratch("room.sfmap");
  const fs::path closed = Scratch("closed.tum");
  SummaryOfReplay(first, {"--save-map", map, "--smoothed", closed, "--estimator", "smoother"});

  // The same walk by another LiDAR, from its twelfth second on.
  const fs::path second = Simulated({.seconds = 24, .scanner = sim::Scanner::kMid360, .people = 2});
  const std::string imu = ReadFile(second / "imu.csv");
  WriteFile(second / "imu.csv", imu.substr(0, imu.find('\n')) + imu.substr(imu.find("\n12.0")));
  const fs::path out = Scratch("out.tum");
  const fs::path lagged = Scratch("lagged.tum");
  const fs::path report = Scratch("report.html");
  const json summary =
      SummaryOfReplay(second, {"--in-map", map, "--out", out, "--estimator", "smoother",
                               "--smoothed", lagged, "--report", report});
  EXPECT_LT(summary["localized_after_s"], 5);
  EXPECT_THAT(ReadFile(report), HasSubstr("Found in the map"));
  for (const fs::path& poses : {out, lagged}) {
    evaluation::Trajectory late = ReadPoses(poses);
    // What came before it was found has the errors of a start in mid-stride.
    EXPECT_LT(
        Must(evaluation::Score(late, ReadPoses(closed), {evaluation::Alignment::kNone})).ate_m.max,
        0.2);
    std::erase_if(late, [](const StampedPose& each) { return Seconds(each.stamp) < 15; });
    EXPECT_LT(
        Must(evaluation::Score(late, ReadPoses(closed), {evaluation::Alignment::kNone})).ate_m.max,
        0.05);
  }

  const auto bytes_by = [&](RunningServer& server, int kills) {
    const replay::OutputPaths paths = {.trajectory = Scratch("out.tum"),
                                       .smoothed = Scratch("closed.tum"),
                                       .saved_map = Scratch("more.sfmap")};
    int killed = 0;
    const auto progress = [&](double share) {
      if (share * (kills + 1) >= killed + 1 && killed < kills) {
        ++killed;
        server.Kill();
        server.Start();
      }
      return true;
    };
    Must(replay::Replay(Client(server.address),
                        {.log = {second}, .outputs = paths, .in_map = map, .progress = progress}));
    EXPECT_EQ(killed, kills);
    return ReadFile(paths.trajectory) + ReadFile(paths.smoothed) + ReadFile(paths.saved_map);
  };
  RunningServer one({"--icp-threads", "1"});
  const fs::path state = Scratch("state");
  RunningServer four({"--icp-threads", "4", "--state-dir", state});
  const std::string expected = bytes_by(one, 0);
  EXPECT_TRUE(bytes_by(four, 5) == expected);
  EXPECT_TRUE(Must(Client(four.address).ListMaps()).empty());

  // The recording has the map with it, and so repeats the run.
  const fs::path recording = Scratch("recording");
  const std::string name = Must(Client(four.address).ListRecordings()).at(0).name();
  ASSERT_EQ(
      Surefoot({"sessions", "download", name, "--out", recording, "--server", four.address}).err,
      "");
  SummaryOfReplay(recording, {"--out", out});
  EXPECT_TRUE(expected.starts_with(ReadFile(out)));
}

TEST(Maps, ASessionIsGivenAnotherMapAndItsRecordingRepeatsThat) {
  const fs::path path = Simulated({.seconds = 12});
  const fs::path file = Scratch("room.sfmap");
  const fs::path out = Scratch("out.tum");
  SummaryOfReplay(path, {"--save-map", file, "--initial-pose", "100,0,0,90", "--out", out});
  EXPECT_NEAR(ReadPoses(out).back().pose.position.x(), 100, 1);
  RunningServer server({"--state-dir", Scratch("state")});
  const Client client(server.address);
  Must(client.UploadMap("other", ReadFile(kRoom)));
  Must(client.UploadMap("room", ReadFile(file)));
  const auto set_map = [&](const std::string& name) {
    return Surefoot({"sessions", "set-map", "a", name, "--server", server.address}).err;
  };
  const logs::Log log = Must(logs::OpenLog({.path = path}));
  Must(client.CreateSession(log.config, v1::SESSION_MODE_REPLAY, "a"));
  EXPECT_THAT(set_map("nowhere"), HasSubstr("nowhere"));

  std::vector<v1::Estimate> estimates;
  const auto stream = client.OpenStream(
      "a", {.on_response = [&](const v1::StreamResponse& response) {
        estimates.insert(estimates.end(), response.estimates().begin(), response.estimates().end());
      }});
  int scans = 0;
  for (v1::Measurement each; Must(log.measurements->Next(each));) {
    stream->Send(each);
    if (!each.has_scan() || ++scans % 20 != 0) continue;
    Must(stream->Flush());
    if (scans <= 40) {
      EXPECT_EQ(set_map(scans == 20 ? "other" : "room"), "");
    } else if (scans == 80) {
      server.Kill();
      server.Start();
    }
  }
  EXPECT_EQ(Must(stream->Finish()).map().health().state(), v1::MapHealth::LOCALIZED);
  const auto position = [](const v1::Pose& pose) { return proto::FromProto(pose).position; };
  EXPECT_LT((position(estimates.back().world()) - ReadPoses(out).back().pose.position).norm(),
            0.05);
  for (size_t i = 1; i < estimates.size(); ++i)
    ASSERT_LT((position(estimates[i].odom()) - position(estimates[i - 1].odom())).norm(), 0.005);

  const fs::path recording = Scratch("recording");
  ASSERT_EQ(
      Surefoot({"sessions", "download", "a", "--out", recording, "--server", server.address}).err,
      "");
  SummaryOfReplay(recording, {"--out", out});
  EXPECT_LT((position(estimates.back().world()) - ReadPoses(out).back().pose.position).norm(),
            1e-5);
}

TEST(Maps, ALiveSessionsMapIsSavedAndAnotherIsFoundInIt) {
  const RunningServer server;
  const Client client(server.address);
  const fs::path path = Simulated({.seconds = 6});
  const auto run = [&](const std::string& id, const std::string& setting) {
    const logs::Log log = Must(logs::OpenLog({.path = path, .settings = {setting}}));
    const auto stream =
        client.OpenStream(Must(client.CreateSession(log.config, v1::SESSION_MODE_LIVE, id)).id());
    EXPECT_TRUE(absl::IsFailedPrecondition(client.SaveMap(id, "early")));
    for (v1::Measurement each; Must(log.measurements->Next(each));) {
      const bool scan = each.has_scan();
      stream->Send(each);
      if (!scan) continue;
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
      Must(stream->Flush());
    }
    return Must(stream->Finish()).map().health().state();
  };
  EXPECT_EQ(run("a", "map.build=true"), v1::MapHealth::MAPPING);
  EXPECT_EQ(Surefoot({"maps", "save", "site", "--session", "a", "--server", server.address}).err,
            "");
  EXPECT_EQ(run("b", "map.name=site"), v1::MapHealth::LOCALIZED);
  EXPECT_THAT(Surefoot({"sessions", "show", "b", "--server", server.address}).out,
              HasSubstr("map       localized"));
}

TEST(Maps, AServerKeepsEachOwnersWithinAQuota) {
  const std::string room = ReadFile(kRoom);
  const fs::path tokens =
      WriteFile(Scratch("tokens"), "north 0123456789abcdef\nsouth fedcba9876543210\n");
  for (const bool stored : {false, true}) {
    Arguments flags = {"--tokens", tokens, "--owner-maps-gb",
                       absl::StrCat(2.5e-9 * static_cast<double>(room.size()))};
    if (stored) flags.insert(flags.end(), {"--state-dir", Scratch("state")});
    RunningServer server(flags);
    const fs::path token = WriteFile(Scratch("token"), "0123456789abcdef");
    const auto maps = [&](Arguments more) {
      more.insert(more.begin(), "maps");
      more.insert(more.end(), {"--server", server.address, "--token-file", token});
      return Surefoot(more);
    };
    for (const char* name : {"..", "site", "site"})
      EXPECT_EQ(maps({"upload", name, kRoom}).err, "");
    EXPECT_THAT(maps({"upload", "third", kRoom}).err, HasSubstr("--owner-maps-gb"));
    EXPECT_THAT(maps({"upload", "../site", kRoom}).err, HasSubstr("name is not allowed"));
    EXPECT_THAT(maps({"upload", "x", tokens}).err, HasSubstr("tokens: it is not a Surefoot map"));
    if (stored) {
      server.Kill();
      server.Start();
    }
    const fs::path copy = Scratch("copy");
    const fs::path cloud = Scratch("cloud.pcd");
    EXPECT_EQ(maps({"download", "site", copy, "--map", cloud}).err, "");
    EXPECT_TRUE(ReadFile(copy) == room);
    EXPECT_GT(fs::file_size(cloud), 10'000);

    const Client south(server.address, {.token = "fedcba9876543210"});
    v1::SessionConfig config;
    config.mutable_map()->set_name("site");
    EXPECT_TRUE(absl::IsNotFound(south.CreateSession(config).status()));
    EXPECT_TRUE(absl::IsNotFound(south.DownloadMap("../north/site").status()));
    EXPECT_TRUE(absl::IsNotFound(south.DeleteMap("site")));
    EXPECT_THAT(south.UploadMap("site", room.substr(0, 999)).ToString(), HasSubstr("damaged"));
    EXPECT_TRUE(Must(south.ListMaps()).empty());

    EXPECT_THAT(maps({"list"}).out, HasSubstr("\nsite "));
    EXPECT_EQ(maps({"delete", "site"}).err, "");
    EXPECT_THAT(maps({"list"}).out, Not(HasSubstr("site")));
  }
}

TEST(Maps, SessionsShareOneCopy) {
  const std::optional<storage::Store> store = Must(storage::Store::Open(Scratch("state"), {}));
  storage::Maps maps(store, 1e9);
  Must(maps.Put({"north", "site"}, ReadFile(kRoom)));
  const SharedMap first = Must(maps.Get({"north", "site"}));
  EXPECT_EQ(Must(maps.Get({"north", "site"})), first);
  EXPECT_EQ(Must(maps.Share("north", ReadFile(kRoom))), first);
}

}  // namespace
}  // namespace surefoot::testing
