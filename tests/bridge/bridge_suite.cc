// surefoot-bridge against Fast DDS, in real time.
#include <gmock/gmock.h>

#include <csignal>

#include "client/library/client.h"
#include "client/logs/trajectory_file.h"
#include "core/lie/so3.h"
#include "core/map/place_map.h"
#include "tests/bridge/listeners.h"
#include "tests/bridge/standing_robot.h"
#include "tests/support/scenario.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;
using Clock = std::chrono::steady_clock;
using enum Peer::Quality;

// Calls `publish` with each measurement from `from_s` on, when a robot would have it. On a busy
// computer the robot waits for the bridge, so that nothing is lost for want of time.
template <typename Publish>
void Perform(const logs::Log& log, double from_s, const Listeners& ros, Publish publish) {
  std::vector<v1::Measurement> all;
  for (v1::Measurement each; Must(log.measurements->Next(each));) all.push_back(each);
  const auto due = [](const v1::Measurement& each) {
    return Stamp(each.stamp_ns()) + FromSeconds(each.has_scan() ? 0.1 : 0);
  };
  std::ranges::stable_sort(all, {}, due);
  std::erase_if(all, [&](const auto& each) { return Seconds(Stamp(each.stamp_ns())) < from_s; });

  // The odometry may begin after the first sample, so its lag counts from the least so far.
  constexpr std::chrono::milliseconds kTimeToStart(1000);
  constexpr std::chrono::milliseconds kMostLag(100);
  Stamp least_lag = kTimeToStart;
  const auto wait_for_odometry = [&](Stamp sent, Stamp most_lag) {
    const auto caught_up = [&] {
      const std::optional<Stamp> heard = ros.OdometrySpan();
      if (heard) least_lag = std::min(least_lag, sent - *heard);
      return heard ? sent - *heard <= least_lag + most_lag : sent < kTimeToStart;
    };
    if (!Eventually(caught_up)) throw std::runtime_error("the bridge's odometry has stopped");
  };
  Clock::time_point start = Clock::now();
  Stamp imu_sent{};
  for (const v1::Measurement& each : all) {
    const Stamp elapsed = due(each) - due(all.front());
    wait_for_odometry(imu_sent, kMostLag);
    start = std::max(start, Clock::now() - elapsed - kMostLag);
    std::this_thread::sleep_until(start + elapsed);
    publish(each);
    if (each.has_imu()) imu_sent = elapsed;
  }
  wait_for_odometry(imu_sent, std::chrono::milliseconds(10));
  std::this_thread::sleep_for(std::chrono::milliseconds(200));
}

// Both are scored from `from_s` on, with the IMU for a base link.
void ExpectAsGoodAsAReplay(evaluation::Trajectory heard, const Scenario& scenario, double from_s) {
  evaluation::Trajectory replayed;
  for (const Estimate& each : Play(scenario).estimates)
    replayed.push_back({each.stamp, each.world_from_body});
  const auto ate = [&](evaluation::Trajectory& poses) {
    std::erase_if(poses, [&](const StampedPose& each) { return Seconds(each.stamp) < from_s; });
    return Must(evaluation::Score(poses, scenario.truth, {})).ate_m.rmse;
  };
  const double live = ate(heard);
  const double replay = ate(replayed);
  std::cout << "ATE " << live << " m live, and " << replay << " m replayed\n";
  EXPECT_LT(live, 1.1 * replay);
  EXPECT_GT(static_cast<double>(heard.size()), 0.98 * static_cast<double>(replayed.size()));
}

TEST(Bridge, AGo1sLowStateGivesWhatItsReplayGives) {
  SKIP_WITHOUT_RECORDINGS();
  const fs::path path = Recordings() / "data/go1-square";
  const Listeners ros;
  const Process bridge =
      StartBridge({"--config", path / "surefoot.yaml", "--set", "robot.base_link=imu_link"});
  Peer robot;
  const Peer::Writer low =
      robot.Advertise("rt/lowstate", RosType("unitree_go", "LowState"), kBestEffort);
  robot.Advertise("rt/lf/lowstate", RosType("unitree_go", "LowState"), kBestEffort);
  ASSERT_TRUE(Eventually(low.matched) && ros.Says("no message yet")) << bridge.Errors();

  // The log has its legs in the order FL, FR, RL, RR, and Unitree in FR, FL, RR, RL.
  UnitreeState state;
  std::vector<Stamp> stamps;
  Perform(Must(logs::OpenLog({path})), 0, ros, [&](const v1::Measurement& each) {
    for (int i = 0; i < each.joints().position_size(); ++i)
      state.position[3 * (i / 3 ^ 1) + i % 3] = static_cast<float>(each.joints().position(i));
    for (int i = 0; i < each.foot_forces().force_size(); ++i)
      state.force[i ^ 1] = static_cast<int16_t>(each.foot_forces().force(i));
    if (!each.has_imu()) return;
    state.imu = each.imu();
    state.tick = 1000 + stamps.emplace_back(each.stamp_ns()).count() / 1000;
    low.write(state.AsGo());
  });
  evaluation::Trajectory heard = ros.heard().odom;
  ASSERT_FALSE(heard.empty()) << bridge.Errors();
  // A LowState has no stamp, so its outputs get the computer's time, and are told by their order.
  ASSERT_LE(heard.size(), stamps.size());
  for (size_t i = 1; i <= heard.size(); ++i)
    heard[heard.size() - i].stamp = stamps[stamps.size() - i];
  ExpectAsGoodAsAReplay(heard, Scenario::Load(path), 0);
  EXPECT_THAT(bridge.Errors(),
              HasSubstr("found legs: /lowstate (unitree_go/LowState, best effort)"));
}

TEST(Bridge, AWalkWithCloudsAndFixesNeedsNoSettings) {
  const fs::path path = Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 25});
  const Scenario scenario = Scenario::Load(path, {}, {"contact.source=forces"});
  const logs::Log log = Must(logs::OpenLog({.path = path, .settings = {"contact.source=forces"}}));
  const Listeners ros;
  const Process bridge = StartBridge({"--set", "robot.base_link=imu_link"});
  Peer robot;
  const auto advertise = [&](const std::string& topic, const char* package, const char* type,
                             Peer::Quality quality) {
    return robot.Advertise("rt/" + topic, RosType(package, type), quality);
  };
  advertise("robot_description", "std_msgs", "String", kLatched)
      .write(Packer().Text(scenario.config.robot.urdf).bytes);
  Packer mounts;
  PutPose(scenario.config.lidar.body_from_lidar,
          mounts.Put(2U).Header(0, "imu_link").Text("lidar"));
  PutPose({.position = scenario.config.gps.position}, mounts.Header(0, "imu_link").Text("antenna"));
  advertise("tf_static", "tf2_msgs", "TFMessage", kLatched).write(mounts.bytes);
  std::vector<Peer::Writer> writers = {
      advertise("imu/data", "sensor_msgs", "Imu", kBestEffort),
      advertise("joint_states", "sensor_msgs", "JointState", kReliable),
      advertise("points", "sensor_msgs", "PointCloud2", kReliable),
      advertise("fix", "sensor_msgs", "NavSatFix", kReliable)};
  ASSERT_TRUE(Eventually([&] {
                return std::ranges::all_of(writers,
                                           [](const Peer::Writer& each) { return each.matched(); });
              }) &&
              ros.Says("no message yet"))
      << bridge.Errors();
  for (const std::string& foot : scenario.config.robot.feet)
    writers.push_back(advertise(foot + "/wrench", "geometry_msgs", "WrenchStamped", kBestEffort));

  const int64_t epoch = UnixNow();
  std::vector<std::string> names;
  Perform(log, 0, ros, [&](const v1::Measurement& each) {
    const int64_t stamp_ns = epoch + each.stamp_ns();
    if (!each.joints().names().empty())
      names = {each.joints().names().begin(), each.joints().names().end()};
    if (each.has_imu()) writers[0].write(ImuMessage(stamp_ns, each.imu()));
    if (each.has_joints()) writers[1].write(JointStateMessage(stamp_ns, names, each.joints()));
    if (each.has_scan()) writers[2].write(CloudMessage(stamp_ns, each.scan()));
    if (each.has_gps()) writers[3].write(FixMessage(stamp_ns, each.gps()));
    for (int i = 0; i < each.foot_forces().force_size(); ++i)
      writers[4 + i].write(WrenchMessage(stamp_ns, each.foot_forces().force(i)));
  });
  evaluation::Trajectory heard = ros.heard().world;
  for (StampedPose& each : heard) each.stamp -= Stamp(epoch);
  // Until fixes have shown the heading, the world is another.
  ExpectAsGoodAsAReplay(heard, scenario, 8);
  for (const char* sensor : {"legs", "lidar", "gps"})
    EXPECT_THAT(ros.heard().diagnostics, HasSubstr(std::string("|surefoot: ") + sensor))
        << bridge.Errors();
}

TEST(Bridge, ItTakesASecondLidarAndAbsolutePoses) {
  const fs::path path = Simulated(
      {.seconds = 5, .scanner = sim::Scanner::kL1, .more_scanners = {sim::Scanner::kMid360}});
  const Scenario scenario = Scenario::Load(path, {.lidar = false});
  const Listeners ros;
  Process bridge = StartBridge({"--config", path / "surefoot.yaml", "--without", "legs", "--set",
                                "robot.base_link=imu_link", "--set", "log.pose_topic=/mocap"});
  Peer robot;
  const auto advertise = [&](const char* topic, const char* package, const char* type) {
    return robot.Advertise(topic, RosType(package, type), kReliable);
  };
  const Peer::Writer imu = advertise("rt/imu", "sensor_msgs", "Imu");
  const Peer::Writer first = advertise("rt/points", "sensor_msgs", "PointCloud2");
  const Peer::Writer second = advertise("rt/second/points", "sensor_msgs", "PointCloud2");
  const Peer::Writer mocap = advertise("rt/mocap", "geometry_msgs", "PoseStamped");
  for (const Peer::Writer* writer : {&imu, &first, &second, &mocap})
    ASSERT_TRUE(Eventually(writer->matched)) << bridge.Errors();
  const Pose site_from_truth = {lie::YawRotation(1), {30, 10, 0}};
  const int64_t epoch = UnixNow();
  Perform(Must(logs::OpenLog({path})), 0, ros, [&](const v1::Measurement& each) {
    const int64_t stamp_ns = epoch + each.stamp_ns();
    if (each.has_scan())
      (each.scan().sensor().empty() ? first : second).write(CloudMessage(stamp_ns, each.scan()));
    if (!each.has_imu()) return;
    imu.write(ImuMessage(stamp_ns, each.imu()));
    if (each.stamp_ns() % 100'000'000 != 0) return;
    Packer out;
    mocap.write(PutPose(site_from_truth * scenario.TruePose(Stamp(each.stamp_ns())),
                        out.Header(stamp_ns, "world"))
                    .bytes);
  });
  const Listeners::Heard heard = ros.heard();
  ASSERT_FALSE(heard.world.empty()) << bridge.Errors();
  const Pose truth = site_from_truth * scenario.TruePose(heard.world.back().stamp - Stamp(epoch));
  EXPECT_LT((heard.world.back().pose.position - truth.position).norm(), 0.03);
  EXPECT_THAT(heard.diagnostics, HasSubstr("|surefoot: lidars.second|ok"));
  EXPECT_THAT(heard.diagnostics, HasSubstr("|surefoot: pose|ok"));
}

TEST(Bridge, ItsMapFrameIsASavedMaps) {
  const fs::path path = Simulated({.seconds = 16});
  const fs::path map = Scratch("room.sfmap");
  const fs::path closed = Scratch("closed.tum");
  ASSERT_EQ(Surefoot({"replay", path, "--save-map", map, "--smoothed", closed}).exit_code, 0);
  const Listeners ros;
  const fs::path more = Scratch("more.sfmap");
  Process bridge = StartBridge({"--config", path / "surefoot.yaml", "--without", "legs", "--set",
                                "robot.base_link=imu_link", "--in-map", map, "--save-map", more});
  Peer robot;
  const Peer::Writer imu = robot.Advertise("rt/imu", RosType("sensor_msgs", "Imu"), kReliable);
  const Peer::Writer points =
      robot.Advertise("rt/points", RosType("sensor_msgs", "PointCloud2"), kReliable);
  ASSERT_TRUE(Eventually(imu.matched) && Eventually(points.matched) && ros.Says("no message yet"))
      << bridge.Errors();
  // It is switched on 3 m from where the map began.
  const int64_t epoch = UnixNow();
  Perform(Must(logs::OpenLog({path})), 8, ros, [&](const v1::Measurement& each) {
    if (each.has_imu()) imu.write(ImuMessage(epoch + each.stamp_ns(), each.imu()));
    if (each.has_scan()) points.write(CloudMessage(epoch + each.stamp_ns(), each.scan()));
  });
  evaluation::Trajectory heard = ros.heard().world;
  ASSERT_GT(heard.size(), 1000) << bridge.Errors();
  for (StampedPose& each : heard) each.stamp -= Stamp(epoch);
  evaluation::Trajectory mapped =
      Must(logs::ReadAll(*Must(logs::OpenTrajectory(closed, [](const std::string&) {}))));
  // The replay's frame begins at the IMU, and ROS's on the floor under it.
  const double imu_height_m =
      Scenario::Load(path, {.lidar = false}).truth.front().pose.position.z();
  for (StampedPose& each : mapped) each.pose.position.z() += imu_height_m;
  EXPECT_LT(Must(evaluation::Score(heard, mapped, {evaluation::Alignment::kNone})).ate_m.max, 0.05);
  EXPECT_THAT(ros.heard().diagnostics, HasSubstr("|surefoot: map|"));
  bridge.Signal(SIGINT);
  EXPECT_EQ(bridge.Wait().exit_code, 0);
  EXPECT_GE(Must(ReadMap(ReadFile(more)))->keyframes.size(),
            Must(ReadMap(ReadFile(map)))->keyframes.size());
}

TEST(Bridge, ItOutlastsBadMessagesAndRestartsAndTakesRvizsPose) {
  RunningServer server;
  server.Kill();
  const Listeners ros;
  Process bridge("surefoot-bridge", {"--interface", "lo", "--diagnostics-rate", "10", "--without",
                                     "legs", "--server", server.address});
  const auto goes_on = [&] {
    const size_t before = ros.heard().odom.size();
    return Eventually([&] { return ros.heard().odom.size() > before + 200; });
  };
  EXPECT_TRUE(ros.Says("no IMU yet"));
  std::optional<StandingRobot> robot(std::in_place, "unitree_go", kReliable);
  EXPECT_TRUE(ros.Says("cannot reach"));
  server.Start();
  ASSERT_TRUE(goes_on()) << bridge.Errors();
  EXPECT_EQ(ros.heard().frames, "odom base_link");
  robot->Stammer();
  EXPECT_TRUE(ros.Says("malformed messages|1|"));

  Peer rviz;
  const Peer::Writer pose = rviz.Advertise(
      "rt/initialpose", RosType("geometry_msgs", "PoseWithCovarianceStamped"), kReliable);
  ASSERT_TRUE(Eventually(pose.matched));
  Packer click;
  PutPose({lie::YawRotation(1), {3, 4, 0}}, click.Header(0, "map")).Put(0., 36);
  const auto placed = [&] {
    return (ros.heard().world.back().pose.position - Vector3(3, 4, 0)).norm() < 0.01;
  };
  EXPECT_TRUE(Eventually([&] { return pose.write(click.bytes), placed(); }));

  server.Kill();
  server.Start();
  ASSERT_TRUE(goes_on());
  robot.reset();
  EXPECT_TRUE(ros.Says("the robot has gone silent"));
  robot.emplace("unitree_go", kBestEffort);
  ASSERT_TRUE(goes_on()) << bridge.Errors();
  EXPECT_TRUE(placed());
  for (const StampedPose& each : ros.heard().odom) ASSERT_LT(each.pose.position.norm(), 0.01);
  bridge.Signal(SIGTERM);
  EXPECT_EQ(bridge.Wait().exit_code, 0);
  EXPECT_TRUE(Must(Client(server.address).ListSessions()).empty());
}

TEST(Bridge, AFullDiskDoesNotKeepItFromAMap) {
  RunningServer server({"--state-dir", Scratch("state")});
  server.process->LimitFileSize(2000);
  const Listeners ros;
  const Process bridge = StartBridge({"--without", "legs", "--server", server.address, "--in-map",
                                      SUREFOOT_SOURCE_DIR "/tests/fixtures/1-room.sfmap"});
  const StandingRobot robot("unitree_go", kReliable);
  EXPECT_TRUE(Eventually([&] { return ros.heard().odom.size() > 200; })) << bridge.Errors();
}

TEST(Bridge, TheTwoSystemdUnitsGiveOdometryAcrossRestarts) {
  if (std::getenv("SUREFOOT_UNITS") == nullptr) GTEST_SKIP() << "./dev units runs it, as root";
  const std::string script = SUREFOOT_SOURCE_DIR "/tests/package/container";
  const fs::path root = Scratch("root");
  const auto run = [&](Arguments command) {
    command.insert(command.begin(), {root, "run"});
    return Process(script, command).Wait();
  };
  const Listeners ros;
  const auto expect_odometry = [&] {
    const size_t before = ros.heard().odom.size();
    EXPECT_TRUE(Eventually([&] { return ros.heard().odom.size() > before + 200; }))
        << run({"journalctl", "--unit=surefoot*"}).out;
  };
  const StandingRobot robot("unitree_go", kReliable);
  Process container(script, {root, "boot", SUREFOOT_BIN_DIR});
  expect_odometry();
  EXPECT_TRUE(fs::exists(root / "var/lib/private/surefoot/sessions/default/robot"));
  EXPECT_TRUE(fs::exists(root / "var/lib/private/surefoot-bridge"));
  for (const Arguments& command : {Arguments{"systemctl", "restart", "surefoot"},
                                   {"systemctl", "kill", "--signal=KILL", "surefoot-bridge"},
                                   {"systemctl", "restart", "surefoot-bridge"}}) {
    EXPECT_EQ(run(command).exit_code, 0);
    expect_odometry();
  }
  EXPECT_THAT(run({"journalctl", "--unit=surefoot-bridge"}).out, HasSubstr("is carried on"));
  container.Signal(SIGTERM);
  container.Wait();
}

TEST(Bridge, TheMotorsOfUnitreesRobotsAreKnown) {
  SKIP_WITHOUT_RECORDINGS();
  struct Case {
    const char* urdf;
    const char* package;
    const char* link;
    size_t motor;  // Of the last joint on the way to that link.
    const char* parent;
  };
  for (const auto& [urdf, package, link, motor, parent] :
       {Case{"g1", "unitree_hg", "waist_yaw_link", 12, "pelvis"},
        {"h1", "unitree_go", "torso_link", 6, "pelvis"},
        {"go2", "unitree_go", "RL_hip", 9, "base"}}) {
    SCOPED_TRACE(urdf);
    const Listeners ros;
    const Process bridge = StartBridge(
        {"--set", "robot.urdf=" + (Recordings() / "formats/urdf" / urdf).string() + ".urdf",
         "--set", std::string("robot.imu_link=") + parent, "--set",
         std::string("robot.base_link=") + link});
    UnitreeState state;
    state.position[motor] = 0.5;
    const StandingRobot robot(package, kBestEffort, state);
    ASSERT_TRUE(Eventually([&] { return ros.heard().odom.size() > 100; })) << bridge.Errors();
    EXPECT_NEAR(lie::LogSo3(ros.heard().odom.back().pose.rotation).norm(), 0.5, 0.01)
        << bridge.Errors();
    EXPECT_EQ(ros.heard().frames, std::string("odom ") + link);
  }
}

TEST(Bridge, BadFlagsAreNamed) {
  const fs::path config = WriteFile(Scratch("robot.yaml"), "output: {rate: 100}\n");
  for (const auto& [flags, words] : std::vector<std::pair<Arguments, std::string>>{
           {{}, "--interface is required"},
           {{"--interface", "eth9"}, "Give one of: lo"},
           {{"--interface", "lo", "--odom-topic", "lowcmd"}, "the name of a command"},
           {{"--interface", "lo", "--save-map", config.parent_path()}, "it is a folder"},
           {{"--interface", "lo", "--save-map", config / "x"}, "its folder cannot be written"},
           {{"--interface", "lo", "--config", config, "--save-map", config}, "destroy an input"},
           {{"--interface", "lo", "--set", "output.rate=-1"}, "output.rate: -1 is out of range"}}) {
    const Process::Result result = Process("surefoot-bridge", flags).Wait();
    EXPECT_EQ(result.exit_code, 2);
    EXPECT_THAT(result.err, HasSubstr(words));
  }
}

}  // namespace
}  // namespace surefoot::testing

int main(int argc, char** argv) {
  ::testing::InitGoogleTest(&argc, argv);
  if (GTEST_FLAG_GET(list_tests) || surefoot::testing::EnterOwnNetwork()) return RUN_ALL_TESTS();
  std::cout << "[  SKIPPED ] this system allows no network namespace\n";
  return 0;
}
