// The programs, as a user runs them.
#include <gmock/gmock.h>

#include <csignal>
#include <nlohmann/json.hpp>

#include "absl/strings/str_replace.h"
#include "client/logs/cloud_file.h"
#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

using nlohmann::json;
using ::testing::HasSubstr;

fs::path TrajectoryOf(const fs::path& log, Arguments arguments = {}) {
  fs::path out = Scratch("out.tum");
  arguments.insert(arguments.begin(), {"replay", log, "--out", out});
  const Process::Result result = Surefoot(arguments);
  EXPECT_EQ(result.exit_code, 0) << result.err;
  return out;
}

json Eval(const fs::path& estimate, const fs::path& log, const std::string& alignment = "rigid") {
  return json::parse(
      Surefoot({"eval", estimate, log / "ground_truth.tum", "--json", "--align", alignment}).out);
}

TEST(Cli, AReplayIsTheSameBytesHoweverItIsRun) {
  const fs::path log =
      Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 5, .stand_seconds = 0.5});
  const std::string embedded = ReadFile(TrajectoryOf(log));
  EXPECT_EQ(std::ranges::count(embedded, '\n'), 2500);
  for (const char* threads : {"1", "4"}) {
    const RunningServer server({"--icp-threads", threads});
    EXPECT_TRUE(ReadFile(TrajectoryOf(log, {"--server", server.address})) == embedded);
  }
  EXPECT_TRUE(ReadFile(TrajectoryOf(log, {"--realtime"})) == embedded);
  EXPECT_LT(Eval(TrajectoryOf(log, {"--live"}), log, "none")["ate_rmse"], 0.06);
}

TEST(Cli, WithGpsEveryFileIsEastNorthUpFromItsFirstRow) {
  const fs::path log = Simulated({.world = sim::WorldKind::kOutdoor, .seed = 2, .seconds = 10});
  const fs::path out = Scratch("x").parent_path();
  const fs::path trajectory =
      TrajectoryOf(log, {"--states", out / "states.csv", "--summary", out / "summary.json", "--map",
                         out / "map.pcd", "--estimator", "smoother", "--set",
                         "estimator.smoothed=whole_log", "--smoothed", out / "smoothed.tum"});
  const json scores = Eval(trajectory, log, "none");
  EXPECT_LT(scores["ate_max"], 0.12);
  EXPECT_LT(scores["ate_rotation_deg_max"], 4);
  EXPECT_LT(Eval(out / "smoothed.tum", log, "none")["ate_rmse"], scores["ate_rmse"]);
  EXPECT_LT(Eval(TrajectoryOf(log, {"--without", "legs,lidar"}), log, "none")["ate_rmse"], 0.2);

  const std::string states = ReadFile(out / "states.csv");
  EXPECT_THAT(states, ::testing::StartsWith("t,x,y,z,qx,qy,qz,qw,vx,vy,vz,std_x,std_y,std_z,"));
  EXPECT_THAT(states.substr(0, 400), HasSubstr(",RR_foot.contact,"));
  EXPECT_THAT(
      states.substr(0, 500),
      HasSubstr(",RR_foot.slip,odom_x,odom_y,odom_z,odom_qx,odom_qy,odom_qz,odom_qw,trusted,"));
  EXPECT_THAT(states.substr(states.size() - 240), HasSubstr(",1,1,1,1,1,"));
  // The first row was carried over, so it is no surer of its place than the fixes are.
  logs::Table rows = Must(logs::Table::Open(Must(logs::TextFile::Open(out / "states.csv")), {}));
  ASSERT_TRUE(rows.Next());
  EXPECT_GT(rows.Number(11), 0.005);
  EXPECT_LT(rows.Number(11), 0.3);
  const json summary = json::parse(ReadFile(out / "summary.json"));
  EXPECT_EQ(summary["sensors"]["lidar"]["used"], 100);
  EXPECT_GT(summary["icp_ms_per_scan"], 0);
  EXPECT_NEAR(summary["accuracy"]["ate_rmse"], Eval(trajectory, log)["ate_rmse"], 1e-5);

  // Next to nothing lies under the ground: only far points of the first scan, whose tilt is rough.
  const std::string points = Must(logs::ReadCloud(out / "map.pcd", 0)).scan().points();
  std::vector<Eigen::Vector3f> map(points.size() / sizeof(Eigen::Vector3f));
  std::memcpy(static_cast<void*>(map.data()), points.data(), points.size());
  EXPECT_GT(map.size(), 20'000);
  EXPECT_LT(std::ranges::count_if(
                map, [](const Eigen::Vector3f& p) { return p.z() < -0.1 - 0.02 * p.norm(); }),
            map.size() / 200);
}

TEST(Cli, BadInputGetsOneMessageAndLeavesNoFile) {
  const fs::path good = SimulatedWalk(1);
  const auto with = [&](const std::string& file, const std::string& from, const std::string& to) {
    fs::path log = Scratch("log");
    fs::copy(good, log);
    WriteFile(log / file, absl::StrReplaceAll(ReadFile(log / file), {{from, to}}));
    return log;
  };
  const fs::path no_contact = with("joints.csv", ".effort", ".current");
  fs::remove(no_contact / "contacts.csv");
  fs::remove(no_contact / "foot_forces.csv");
  const std::vector<std::tuple<Arguments, int, std::string>> cases = {
      {{Scratch("nothing")}, 2, "nothing: there is no such"},
      {{with("imu.csv", "wz", "w3")}, 2, "imu.csv: it has no column 'wz'"},
      {{with("imu.csv", "\n0.900,", "\n0.900,x\033")}, 2, "line 451, column 'wx': 'x\\x1b"},
      {{with("joints.csv", "RL_calf", "RL_knee")}, 2, "no column 'RL_calf_joint.position'"},
      {{with("surefoot.yaml", "RR_foot", "RR_fot")}, 2, "Did you mean 'RR_foot'?"},
      {{with("surefoot.yaml", "robot.urdf", "gone.urdf")}, 2, "gone.urdf: cannot be read"},
      {{with("surefoot.yaml", "imu_link:", "imu_lnk:")},
       2,
       "line 4: unknown key 'robot.imu_lnk'. Did you mean 'robot.imu_link'?"},
      {{with("robot.urdf", "</robot>", "")}, 2, "not well-formed XML"},
      {{no_contact, "--set", "contact.source=torques"}, 2, "or set contact.source: auto"},
      {{with("robot.urdf", "inertial>", "other>"), "--set", "contact.source=torques"},
       2,
       "no inertias"},
      {{good, "--set", "lidar.mode=fast"}, 2, "one of aided, independent"},
      {{good, "--set", "imu.gyro_noise=-1"}, 2, "out of range"},
      {{good, "--without", "wheels"}, 2, "wheels"},
      {{good, "--server", "unix:" + Scratch("no-socket").string()}, 1, "cannot reach"},
  };
  for (auto [arguments, exit_code, message] : cases) {
    const fs::path out = Scratch("out.tum");
    arguments.insert(arguments.begin(), {"replay", "--out", out});
    const Process::Result result = Surefoot(arguments);
    EXPECT_EQ(result.exit_code, exit_code) << message;
    EXPECT_THAT(result.err, HasSubstr(message));
    EXPECT_EQ(std::ranges::count(result.err, '\n'), 1) << result.err;
    EXPECT_TRUE(fs::is_empty(out.parent_path())) << message;
  }
}

TEST(Cli, SessionsCanBeWatchedAndTheServerStopsCleanlyUnderThem) {
  RunningServer server;
  Process replay("surefoot", {"replay", SimulatedWalk(60), "--live", "--server", server.address,
                              "--patience", "0.5"});
  std::string id;
  for (int i = 0; i < 300 && !id.starts_with("session-"); ++i) {
    std::istringstream rows(Surefoot({"sessions", "list", "--server", server.address}).out);
    std::getline(rows, id);
    rows >> id;
  }
  Process watch("surefoot",
                {"sessions", "watch", id, "--server", server.address, "--patience", "0.5"});
  EXPECT_EQ(json::parse(watch.FirstLine())["health"]["imu"]["state"], "OK");
  EXPECT_THAT(Surefoot({"sessions", "show", id, "--server", server.address}).out,
              HasSubstr("live, streaming"));
  EXPECT_EQ(Surefoot({"sessions", "delete", "nobody", "--server", server.address}).exit_code, 1);

  server.process->Signal(SIGTERM);
  EXPECT_EQ(server.process->Wait().exit_code, 0);
  const Process::Result result = replay.Wait();
  EXPECT_EQ(result.exit_code, 1);
  EXPECT_THAT(result.err, HasSubstr("the server is stopping"));
  EXPECT_EQ(watch.Wait().exit_code, 1);
}

TEST(Cli, TheExampleRuns) {
  const RunningServer server;
  const Process::Result result = Process("surefoot_example", {server.address}).Wait();
  EXPECT_EQ(result.exit_code, 0);
  EXPECT_THAT(result.out, HasSubstr("after 500 estimates"));
}

TEST(Cli, TheDemoUsesEverySensorAndCompareRunsTheStudy) {
  const fs::path log = Scratch("demo");
  const Process::Result demo = Surefoot({"demo", "--seconds", "6", "--out", log});
  for (const char* line : {"\nimu ", "\nlegs ", "\nlidar ", "\ngps ", "\nATE (m) "})
    EXPECT_THAT(demo.out, HasSubstr(line));
  EXPECT_THAT(demo.out, HasSubstr("The report is " + (log / "report.html").string()));
  const RunningServer server;
  const json runs =
      json::parse(Surefoot({"compare", log, "--json", "--server", server.address}).out)["runs"];
  const std::string events = server.process->Errors();
  EXPECT_LT(events.find("session_created", events.find("session_created") + 1),
            events.find("session_deleted"));
  ASSERT_EQ(runs.size(), 27);
  for (const json& run : runs) EXPECT_LT(run["accuracy"]["ate_rmse"], 0.2) << run["uses"];
  EXPECT_EQ(runs[25]["uses"], json::array({"lidar"}));
}

TEST(Cli, CompareSweepsASettingOverLogsAsReplayWouldRunEach) {
  const std::vector<fs::path> logs = {Scratch("first"), Scratch("second")};
  for (const int seed : {0, 1}) {
    Surefoot({"simulate", "indoor", "--seconds", "5", "--without", "lidar", "--seed",
              std::to_string(seed), "--out", logs[seed]});
  }
  std::vector<std::string> sweep = {"compare", logs[0], logs[1], "--vary",
                                    "estimator.type=filter,smoother"};
  EXPECT_THAT(Surefoot(sweep).out, ::testing::ContainsRegex("\nmedian +smoother +0\\.0"));

  sweep.emplace_back("--json");
  const json runs = json::parse(Surefoot(sweep).out)["runs"];
  const fs::path summary = Scratch("summary.json");
  Surefoot({"replay", logs[1], "--estimator", "smoother", "--summary", summary});
  ASSERT_EQ(runs.size(), 4);
  EXPECT_EQ(runs[3]["accuracy"], json::parse(ReadFile(summary))["accuracy"]);
  EXPECT_NE(runs[3]["accuracy"], runs[2]["accuracy"]);
  EXPECT_NE(runs[3]["accuracy"], runs[1]["accuracy"]);
}

TEST(Cli, RemoteScoresEqualLocalOnesAndTruthChangesNoEstimate) {
  const fs::path log = SimulatedWalk(20);
  const RunningServer server;
  const fs::path summary = Scratch("summary.json");
  const fs::path trajectory = TrajectoryOf(log, {"--server", server.address, "--summary", summary});
  for (const char* alignment : {"none", "first", "yaw", "rigid"}) {
    const json local = Eval(trajectory, log, alignment);
    const json remote = json::parse(Surefoot({"eval", trajectory, log, "--json", "--align",
                                              alignment, "--server", server.address})
                                        .out);
    const json streamed = json::parse(ReadFile(summary))["accuracy"];
    for (const auto& [key, value] : local.items()) {
      if (!value.is_number()) continue;
      EXPECT_NEAR(remote[key], value, 1e-9) << key;
      // The file's poses are rounded.
      if (alignment == std::string("rigid")) {
        EXPECT_NEAR(streamed[key], value, 1e-3) << key;
      }
    }
  }

  WriteFile(log / "ground_truth.tum",
            "1000 0 0 0 0 0 0 1\n1001 1 0 0 0 0 0 1\n1002 2 0 0 0 0 0 1\n");
  const fs::path again = Scratch("again.tum");
  const std::string ranges = "(0.002 to 20.000 s) and the truth (1000.000 to 1002.000 s)";
  EXPECT_THAT(Surefoot({"replay", log, "--out", again}).err, HasSubstr(ranges));
  EXPECT_TRUE(ReadFile(again) == ReadFile(trajectory));
  const Process::Result apart = Surefoot({"eval", trajectory, log, "--server", server.address});
  EXPECT_EQ(apart.exit_code, 2);
  EXPECT_THAT(apart.err, HasSubstr(ranges));
}

TEST(Cli, EveryCommandHasExamplesAndBashCompletesThem) {
  const fs::path script = WriteFile(Scratch("completion"), Surefoot({"completion", "bash"}).out);
  const auto complete = [&](Arguments words) {
    words.insert(
        words.begin(),
        {"-c",
         R"(. "$0"; COMP_WORDS=(surefoot "$@"); COMP_CWORD=$#; _surefoot; echo "${COMPREPLY[*]}")",
         script});
    return Process("bash", words).Wait().out;
  };
  EXPECT_EQ(complete({"re"}), "replay\n");
  EXPECT_EQ(complete({"replay", "log", "--rep"}), "--report\n");
  EXPECT_EQ(complete({"replay", "--estimator", ""}), "filter smoother\n");
  EXPECT_EQ(complete({"sessions", "w"}), "watch\n");
  EXPECT_EQ(complete({"replay", "--out", ""}), "\n");
  std::istringstream commands(complete({""}));
  int count = 0;
  for (std::string command; commands >> command && command[0] != '-'; ++count)
    EXPECT_THAT(Surefoot({command, "--help"}).out, HasSubstr("Examples:\n  ")) << command;
  EXPECT_EQ(count, 11);
}

TEST(Cli, LibrariesInTheWorkingDirectoryAreNotLoaded) {
  const fs::path folder = Scratch("downloaded");
  fs::create_directories(folder);
  WriteFile(folder / "libz.so.1", "not a library");
  for (const std::string program : {"surefoot", "surefoot-server"}) {
    const Arguments run = {"-c", R"(cd "$0" && "$1" --version)", folder,
                           SUREFOOT_BIN_DIR "/" + program};
    EXPECT_EQ(Process("bash", run).Wait().exit_code, 0) << program;
  }
}

TEST(Cli, SimulateRepeatsItselfAndReplacesOnlyItsOwnLogs) {
  const fs::path log = Scratch("log");
  const Arguments simulate = {"simulate", "corridor", "--seconds", "0.5",
                              "--seed",   "4",        "--out",     log};
  ASSERT_EQ(Surefoot(simulate).exit_code, 0);
  const std::string first = ReadFile(log / "imu.csv");
  ASSERT_EQ(Surefoot(simulate).exit_code, 0);
  EXPECT_EQ(ReadFile(log / "imu.csv"), first);
  WriteFile(log / "surefoot.yaml", "robot:\n");
  EXPECT_EQ(Surefoot(simulate).exit_code, 2);
  EXPECT_EQ(ReadFile(log / "surefoot.yaml"), "robot:\n");
}

TEST(RealRobots, LegsAlone) {
  SKIP_WITHOUT_RECORDINGS();
  const fs::path data = Recordings() / "data";
  for (const std::string estimator : {"filter", "smoother"}) {
    const auto run = [&](const char* log) {
      return TrajectoryOf(data / log, {"--estimator", estimator});
    };
    const json go1 = Eval(run("go1-square"), data / "go1-square");
    EXPECT_LT(go1["ate_rmse"], 0.12);
    EXPECT_LT(go1["height_error_max"], 0.15);
    EXPECT_LT(Eval(run("icub-walk"), data / "icub-walk")["ate_rmse"], 0.03);
    const Vector3 end =
        Must(logs::ReadAll(*Must(logs::OpenTrajectory(run("staircase"), {})))).back().pose.position;
    EXPECT_NEAR(end.head<2>().norm(), 16, 1);
    EXPECT_NEAR(end.z(), 3.9, 0.5);
  }
}

TEST(RealRobots, ACarAtSpeed) {
  SKIP_WITHOUT_RECORDINGS();
  const fs::path log = Recordings() / "data/kitti-drive";
  EXPECT_LT(Eval(TrajectoryOf(log, {"--without", "gps"}), log)["ate_rmse"], 0.3);
  EXPECT_LT(Eval(TrajectoryOf(log), log, "none")["ate_rmse"], 0.3);
}

TEST(RealRobots, OneRtkFixASecond) {
  SKIP_WITHOUT_RECORDINGS();
  for (const char* name : {"rtk-drive", "rtk-walk"}) {
    const fs::path source = Recordings() / "data" / name;
    std::istringstream all(ReadFile(source / "gps.csv"));
    std::string kept;
    int row = -1;
    for (std::string line; std::getline(all, line); ++row) {
      if (row < 0 || row % 4 == 0) kept += line + '\n';
    }
    const fs::path log = WriteFile(Scratch("log") / "gps.csv", kept).parent_path();
    for (const char* file : {"imu.csv", "surefoot.yaml"})
      fs::create_symlink(fs::absolute(source / file), log / file);
    EXPECT_LT(Eval(TrajectoryOf(log), source)["ate_rmse"], 0.08) << name;
  }
}

}  // namespace
}  // namespace surefoot::testing
