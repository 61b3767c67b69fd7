// What the bridge has mapped outlasts its session, its server and itself.
#include <gmock/gmock.h>
#include <sys/resource.h>

#include <csignal>

#include "absl/strings/match.h"
#include "core/lie/so3.h"
#include "core/map/place_map.h"
#include "tests/bridge/listeners.h"
#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

// A robot with an IMU and a LiDAR walks a room, and the bridge maps it.
class BridgeMapping : public ::testing::Test {
 protected:
  BridgeMapping() { BeginWalk(log_); }

  // It begins a few seconds after the walk before.
  void BeginWalk(const fs::path& path) {
    const logs::Log log = Must(logs::OpenLog({.path = path, .wanted = {true, false, true, false}}));
    walk_.clear();
    for (v1::Measurement each; Must(log.measurements->Next(each));) walk_.push_back(each);
    std::ranges::stable_sort(walk_, {}, SentAt);
    epoch_ += std::exchange(now_, {}) + std::chrono::seconds(3);
    next_ = 0;
  }

  void Launch(Arguments more) {
    more.insert(more.end(), {"--interface", "lo", "--config", log_ / "surefoot.yaml", "--without",
                             "legs", "--set", "robot.base_link=imu_link", "--save-map", file_});
    bridge_.emplace("surefoot-bridge", more);
    ASSERT_TRUE(Eventually([&] { return Said("/imu") && Said("/points"); })) << bridge_->Errors();
  }

  void Launch(const RunningServer& server) {
    client_.emplace(server.address);
    Launch({"--server", server.address, "--session", "robot"});
  }

  bool Said(const char* words) const { return absl::StrContains(bridge_->Errors(), words); }

  // Walks on for so long, faster than a robot would but never far ahead of the odometry.
  void Walk(double seconds) {
    constexpr std::chrono::milliseconds kMostLag(150);
    for (int step = 0; step < std::lround(seconds / kStepS); ++step) {
      Step();
      std::this_thread::sleep_for(std::chrono::milliseconds(25));
      ASSERT_TRUE(Eventually([&] { return ros_.OdometryStamp() > epoch_ + now_ - kMostLag; }))
          << bridge_->Errors();
      // A live session would drop the scans that a busy computer has no time for.
      if (client_) client_->FlushSession("robot").IgnoreError();
    }
  }

  // Walks on until `happened`. On a busy computer it slows down, so that the log lasts.
  template <typename Condition>
  void WalkUntil(Condition happened) {
    std::chrono::milliseconds pause(100);
    for (; !happened() && pause < std::chrono::seconds(20); pause += pause / 3) {
      Step();
      std::this_thread::sleep_for(pause);
    }
    ASSERT_TRUE(happened()) << bridge_->Errors();
  }

  void WalkUntilOdometryComes() {
    WalkUntil([this, from = epoch_ + now_] { return ros_.OdometryStamp() > from; });
  }

  // The file, once it has more keyframes than `before`. It must have all of those too.
  SharedMap GrownFrom(const SharedMap& before) const {
    SharedMap map;
    const bool grew = Eventually([&] {
      if (fs::exists(file_)) map = Must(ReadMap(ReadFile(file_)));
      return map != nullptr && map->keyframes.size() > before->keyframes.size();
    });
    if (!grew) throw std::runtime_error("the map has not grown: " + bridge_->Errors());
    EXPECT_TRUE(map->Extends(*before));
    return map;
  }

  // Between two messages `odom` moves no further than the robot can have.
  void ExpectOdomNotToJump() const {
    const evaluation::Trajectory odom = ros_.heard().odom;
    for (size_t i = 1; i < odom.size(); ++i) {
      const double step_m = (odom[i].pose.position - odom[i - 1].pose.position).norm();
      ASSERT_LT(step_m, 0.02 + 1.5 * std::abs(Seconds(odom[i].stamp - odom[i - 1].stamp))) << i;
    }
  }

  // Each keyframe lies on the true path, in the frame of the first session.
  void ExpectOnTheTruePath(const PlaceMap& map) const {
    const evaluation::Trajectory truth = Scenario::Load(log_, {.lidar = false}).truth;
    const Pose truth_from_map = lie::Onto(truth.front().pose, Pose());
    for (const map::Keyframe& keyframe : map.keyframes) {
      const Vector3 position = (truth_from_map * keyframe.pose).position;
      double nearest_m = HUGE_VAL;
      for (const StampedPose& each : truth)
        nearest_m = std::min(nearest_m, (each.pose.position - position).norm());
      EXPECT_LT(nearest_m, 0.2) << bridge_->Errors();
    }
  }

  int StopBridge() {
    bridge_->Signal(SIGTERM);
    return bridge_->Wait().exit_code;
  }

  static constexpr double kStepS = 0.1;

  const fs::path log_ = Simulated({.seconds = 45});
  const fs::path file_ = Scratch("site.sfmap");
  const fs::path kept_ = fs::path(file_).replace_extension(".1.sfmap");
  const SharedMap nothing_ = std::make_shared<const PlaceMap>();
  Stamp epoch_{UnixNow()};
  Stamp now_{};
  const Listeners ros_;
  Peer robot_;
  std::optional<Process> bridge_;
  std::optional<Client> client_;

 private:
  // A scan is sent at the end of its sweep.
  static Stamp SentAt(const v1::Measurement& each) {
    return Stamp(each.stamp_ns()) + FromSeconds(each.has_scan() ? 0.1 : 0);
  }

  void Step() {
    for (now_ += FromSeconds(kStepS); SentAt(walk_.at(next_)) < now_; ++next_) {
      const v1::Measurement& each = walk_[next_];
      const int64_t stamp_ns = epoch_.count() + each.stamp_ns();
      if (each.has_imu()) imu_.write(ImuMessage(stamp_ns, each.imu()));
      if (each.has_scan()) points_.write(CloudMessage(stamp_ns, each.scan()));
    }
  }

  std::vector<v1::Measurement> walk_;
  size_t next_ = 0;
  const Peer::Writer imu_ =
      robot_.Advertise("rt/imu", RosType("sensor_msgs", "Imu"), Peer::Quality::kReliable);
  const Peer::Writer points_ = robot_.Advertise("rt/points", RosType("sensor_msgs", "PointCloud2"),
                                                Peer::Quality::kReliable);
};

TEST_F(BridgeMapping, ItsOwnServerSavesAMapAndIsGivenOne) {
  const std::string address = "unix:" + Scratch("bridge.sock").string();
  client_.emplace(address);
  Launch({"--listen", address, "--session", "robot"});
  WalkUntilOdometryComes();
  Walk(6);
  EXPECT_EQ(Surefoot({"maps", "save", "site", "--session", "robot", "--server", address}).err, "");
  EXPECT_EQ(Surefoot({"sessions", "set-map", "robot", "site", "--server", address}).err, "");
  Must(client_->UploadMap("other", ReadFile(SUREFOOT_SOURCE_DIR "/tests/fixtures/1-room.sfmap")));
  Walk(5);
  EXPECT_TRUE(Must(client_->GetSession("robot")).summary().map().has_localized_after());
  EXPECT_THAT(Surefoot({"sessions", "set-map", "robot", "other", "--server", address}).out,
              ::testing::HasSubstr("is kept as robot."));
  Walk(1);
  ExpectOdomNotToJump();
}

TEST_F(BridgeMapping, ALateTopicAndAServerThatForgetsCostNoGround) {
  RunningServer server;
  Launch(server);
  WalkUntilOdometryComes();
  Walk(8);
  SharedMap map = GrownFrom(nothing_);

  // A GPS driver starts. It has no fix indoors, but its transform changes the settings.
  Packer mounts;
  PutPose({.position = {0.1, 0.2, 0.3}}, mounts.Put(1U).Header(0, "imu_link").Text("antenna"));
  robot_.Advertise("rt/tf_static", RosType("tf2_msgs", "TFMessage"), Peer::Quality::kLatched)
      .write(mounts.bytes);
  const Peer::Writer fixes =
      robot_.Advertise("rt/fix", RosType("sensor_msgs", "NavSatFix"), Peer::Quality::kLatched);
  v1::GpsFix fix;
  fix.set_no_fix(true);
  WalkUntil([&] {
    fixes.write(FixMessage((epoch_ + now_).count(), fix));
    return Said("carries on in the map");
  });
  map = Must(ReadMap(ReadFile(file_)));
  Walk(8);
  map = GrownFrom(map);

  server.Kill();
  server.Start();
  WalkUntilOdometryComes();
  Walk(1);
  map = Must(ReadMap(ReadFile(file_)));
  Walk(8);
  map = GrownFrom(map);

  server.Kill();
  EXPECT_EQ(StopBridge(), 1);
  EXPECT_TRUE(Said("may lack the end of the walk")) << bridge_->Errors();
  EXPECT_TRUE(Must(ReadMap(ReadFile(file_)))->Extends(*map));
  EXPECT_FALSE(fs::exists(kept_));
  ExpectOnTheTruePath(*map);
  ExpectOdomNotToJump();
}

TEST_F(BridgeMapping, ARestartedBridgeCarriesOn) {
  const RunningServer server({"--state-dir", Scratch("state")});
  Launch(server);
  WalkUntilOdometryComes();
  Walk(8);
  SharedMap map = GrownFrom(nothing_);

  // After SIGKILL it is the same session.
  bridge_.reset();
  Launch(server);
  WalkUntilOdometryComes();
  map = Must(ReadMap(ReadFile(file_)));
  Walk(8);
  map = GrownFrom(map);
  EXPECT_TRUE(Must(Client(server.address).ListRecordings()).empty());

  // SIGTERM finishes the session, and the next one takes over from it.
  EXPECT_EQ(StopBridge(), 0);
  map = Must(ReadMap(ReadFile(file_)));
  Launch(server);
  WalkUntilOdometryComes();
  Walk(9);
  EXPECT_EQ(StopBridge(), 0);
  map = GrownFrom(map);
  EXPECT_FALSE(fs::exists(kept_));
  ExpectOnTheTruePath(*map);
  ExpectOdomNotToJump();

  // Without that session it begins a new map, and keeps the old one beside it.
  const std::string whole = ReadFile(file_);
  Launch(Arguments());
  WalkUntilOdometryComes();
  Walk(3);
  EXPECT_EQ(StopBridge(), 0);
  EXPECT_TRUE(ReadFile(kept_) == whole);
  EXPECT_FALSE(Must(ReadMap(ReadFile(file_)))->Extends(*map));
}

TEST_F(BridgeMapping, ARobotThatIsSwitchedOnElsewhereBeginsANewMap) {
  const RunningServer server;
  Launch(server);
  WalkUntilOdometryComes();
  Walk(3);
  EXPECT_EQ(StopBridge(), 0);
  const std::string room = ReadFile(file_);

  BeginWalk(Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 35}));
  Launch(server);
  WalkUntilOdometryComes();
  Walk(18);
  EXPECT_TRUE(ReadFile(file_) == room);
  while (!Said("a new one begins") && !HasFailure()) Walk(kStepS);
  WalkUntilOdometryComes();
  Walk(3);
  EXPECT_EQ(StopBridge(), 0) << bridge_->Errors();
  EXPECT_TRUE(ReadFile(kept_) == room);
  EXPECT_FALSE(ReadFile(file_) == room);
}

TEST_F(BridgeMapping, AMapThatCannotBeWrittenIsWrittenOnceThereIsRoom) {
  Launch(Arguments());
  bridge_->LimitFileSize(5000);
  WalkUntilOdometryComes();
  Walk(3);
  EXPECT_TRUE(ros_.Says("the map cannot be written"));
  bridge_->LimitFileSize(RLIM_INFINITY);
  GrownFrom(nothing_);
}

}  // namespace
}  // namespace surefoot::testing
