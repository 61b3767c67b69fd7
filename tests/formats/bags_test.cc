#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include <random>
#include "client/logs/ros/bag_log.h"
#include "client/logs/ros/decoders.h"
#include "client/logs/ros/definition.h"
#include "client/logs/ros/messages.h"

#include "client/logs/ros/tick_clock.h"
#include "core/gps/local_frame.h"
#include "core/robot/guess.h"
#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr const char* kFeet = "robot.feet=[FL_foot, FR_foot, RL_foot, RR_foot]";

TEST(Bags, AMessageThatIsNotKnownIsNamed) {
  const std::string bytes = std::string("\0\1", 2) + std::string(2000, '\0');
  const auto complaint = [&](const files::Channel& channel) -> std::string {
    try {
      ros::CheckDefinition(channel);
      v1::Measurement sample;
      ros::ImuDecoder(channel.type)({&channel, 1, bytes}, sample);
    } catch (const std::exception& error) {
      return error.what();
    }
    return "";
  };
  EXPECT_EQ(complaint({"/low", "unitree_go/LowState", "cdr"}), "");
  EXPECT_THAT(complaint({"/low", "maker/LowState", "cdr"}), HasSubstr("maker/LowState is unknown"));
  EXPECT_THAT(complaint({"/low", "maker/LowState", "cdr", "uint32 tick\nfloat32[3] rates"}),
              HasSubstr("maker/LowState has no gyroscope"));
  EXPECT_THAT(
      complaint({"/imu", "sensor_msgs/Imu", "cdr", "std_msgs/Header header\nfloat32[6] raw"}),
      HasSubstr("defines sensor_msgs/Imu otherwise"));
}

TEST(Bags, ATickWrapsAndOutlastsAStalledRecorder) {
  ros::TickClock clock;
  constexpr int64_t kStepNs = 2'000'000;
  for (int64_t i = 0; i < 2000; ++i) {
    const auto microseconds = static_cast<uint32_t>(4'293'000'001 + 2000 * i);
    ASSERT_EQ(clock.StampOf(microseconds, kStepNs * (i > 500 && i < 900 ? 900 : i)), kStepNs * i);
  }
}

TEST(Bags, ATickThatDriftsIsSlewedAndNeverStepped) {
  for (const double ppm : {-300., 300.}) {
    ros::TickClock clock;
    std::mt19937 random(1);
    std::exponential_distribution delay_s(1e3);
    Stamp last{};
    // An hour at 100 Hz, in which the two clocks part by a second.
    for (uint32_t tick = 10; tick < 3'600'000; tick += 10) {
      const Stamp sent = FromSeconds(100 + 1e-3 * tick * (1 + 1e-6 * ppm));
      const Stamp stamp(clock.StampOf(tick, (sent + FromSeconds(delay_s(random))).count()));
      // The first message was late too, which takes a while to slew out.
      if (tick > 60'000) ASSERT_NEAR(Seconds(stamp - sent), 0, 0.005) << tick;
      if (tick > 10) ASSERT_NEAR(Seconds(stamp - last), 0.01, 1e-5) << tick;
      last = stamp;
    }
  }
}

TEST(Bags, ASlowSimulatorKeepsItsOwnTimeAndARestartGoesOn) {
  ros::TickClock clock;
  const auto stamp_s = [&](uint32_t tick, double recorded_s) {
    return Seconds(Stamp(clock.StampOf(tick, FromSeconds(recorded_s).count())));
  };
  for (uint32_t tick = 10; tick <= 60'000; tick += 10)
    ASSERT_NEAR(stamp_s(tick, 1e-3 * tick / 0.8), 1e-3 * tick, 0.02);
  EXPECT_NEAR(stamp_s(10, 175), 160, 0.02);
}

TEST(Bags, OneWalkInEveryFormatGivesOneTrajectory) {
  if (Process(SUREFOOT_PYTHON, {"-c", "import rosbag"}).Wait().exit_code != 0)
    GTEST_SKIP() << "ROS's Python library is not installed";
  const fs::path log =
      Simulated({.world = sim::WorldKind::kOutdoor, .seconds = 3.5, .stand_seconds = 0.2});
  const fs::path bags = Scratch("x").parent_path();
  const Process::Result written =
      Process(SUREFOOT_PYTHON,
              {SUREFOOT_SOURCE_DIR "/tests/formats/write_bags.py", "convert", log, bags})
          .Wait();
  ASSERT_EQ(written.exit_code, 0) << written.err;
  const auto replay = [&](const fs::path& path, std::vector<std::string> more) {
    more.insert(more.begin(),
                {"replay", path, "--out", bags / "out.tum", "--summary", bags / "out.json", "--set",
                 kFeet, "--set", "gps.origin=[46.2, 9.3, 410]"});
    fs::remove(bags / "out.tum");
    return Surefoot(more);
  };
  const std::vector<std::string> torques = {"--set", "contact.source=torques"};
  replay(log, torques);
  const std::string expected = ReadFile(bags / "out.tum");
  ASSERT_FALSE(expected.empty());
  // The URDF, the IMU's link and the mountings come from the bag.
  for (const char* name :
       {"plain.bag", "lz4_by_topic.bag", "zstd.mcap", "by_message.db3", "split"}) {
    EXPECT_THAT(replay(bags / name, torques).err, ::testing::Not(HasSubstr("warning"))) << name;
    EXPECT_TRUE(ReadFile(bags / "out.tum") == expected) << name;
  }

  EXPECT_THAT(replay(bags / "unindexed.bag.active", torques).err, HasSubstr("cut off"));
  EXPECT_TRUE(ReadFile(bags / "out.tum") == expected);

  // Wrenches, LowState, Livox, and a truth.
  for (const char* name : {"plain.bag", "vendors.bag", "vendors.db3"}) {
    const Process::Result result =
        replay(bags / name, {"--set", "log.truth_topic=mocap", "--set", "robot.imu_link=imu_link"});
    ASSERT_EQ(result.exit_code, 0) << result.err;
    const nlohmann::json summary = nlohmann::json::parse(ReadFile(bags / "out.json"));
    EXPECT_LT(summary["accuracy"]["ate_rmse"], 0.03) << name;
    EXPECT_EQ(summary["sensors"]["legs"]["used"], 1750) << name;
    EXPECT_GE(summary["sensors"]["lidar"]["used"], 34) << name;
  }
  EXPECT_THAT(Surefoot({"eval", bags / "out.tum", bags / "zstd.mcap"}).err,
              HasSubstr("Set --truth-topic to one of: /mocap."));
  EXPECT_EQ(
      Surefoot({"eval", bags / "out.tum", bags / "zstd.mcap", "--truth-topic", "/mocap"}).exit_code,
      0);

  EXPECT_THAT(replay(bags / "two_imus.bag", {}).err,
              HasSubstr("Set log.imu_topic to one of: /camera/imu, /imu."));
  EXPECT_EQ(Surefoot({"inspect", bags / "two_imus.bag"}).exit_code, 0);
  const std::string report = Surefoot({"inspect", bags / "plain.bag"}).out;
  EXPECT_THAT(report, HasSubstr("feet: [FL_foot, FR_foot, RL_foot, RR_foot]"));
  EXPECT_THAT(report, ::testing::ContainsRegex("imu +1750 +500.0 +0.002 +3.500 +0 "));
  EXPECT_EQ(Surefoot({"replay", bags / "plain.bag", "--config",
                      WriteFile(bags / "start.yaml", report.substr(report.find("# A starting")))})
                .exit_code,
            0);

  // Cut off by a crash, each gives the same start.
  for (const char* name : {"plain.bag", "zstd.mcap", "by_message.db3"}) {
    fs::resize_file(bags / name, fs::file_size(bags / name) * 9 / 10);
    EXPECT_THAT(replay(bags / name, torques).err, HasSubstr("cut off")) << name;
    EXPECT_GT(ReadFile(bags / "out.tum").size(), expected.size() * 8 / 10) << name;
    EXPECT_TRUE(ReadFile(bags / "out.tum").starts_with(expected.substr(0, expected.size() / 2)))
        << name;
  }
}

class Published : public ::testing::Test {
 protected:
  void SetUp() override { SKIP_WITHOUT_RECORDINGS(); }

  void Open(const std::string& name, uint64_t messages) {
    bag_ = Must(ros::Bag::Open(Recordings() / "formats" / name,
                               [](const std::string& warning) { ADD_FAILURE() << warning; }));
    for (const auto& entry : bag_->topics()) messages -= entry.second.count;
    EXPECT_EQ(messages, 0) << name;
  }

  v1::Measurement First(const std::string& topic, uint64_t count,
                        void (*decode)(const files::RawMessage&, v1::Measurement&)) {
    EXPECT_EQ(bag_->topics().at(topic).count, count);
    ros::Bag::Cursor cursor(bag_, bag_->topics().at(topic));
    files::RawMessage raw;
    Must(cursor.Next(raw));
    v1::Measurement measurement;
    decode(raw, measurement);
    return measurement;
  }

  evaluation::Trajectory Poses(const std::string& topic) {
    return Must(logs::ReadAll(*Must(ros::OpenPoseTopic(bag_, topic, "", {}))));
  }

  static std::span<const float> Values(const v1::Measurement& scan) {
    return {reinterpret_cast<const float*>(scan.scan().points().data()),
            scan.scan().points().size() / sizeof(float)};
  }

  std::shared_ptr<ros::Bag> bag_;
};

TEST_F(Published, Ros1Bags) {
  Open("ros1/husky_imu_gps_bz2.bag", 16806);
  const v1::Measurement imu = First("/imu/data", 11865, ros::DecodeImu);
  EXPECT_EQ(imu.stamp_ns(), 1432235497988949113);
  EXPECT_NEAR(imu.imu().angular_velocity().x(), 0.025469, 1e-6);
  EXPECT_NEAR(imu.imu().linear_acceleration().y(), 9.608219, 1e-6);
  const v1::GpsFix fix = First("/fix", 989, ros::DecodeNavSatFix).gps();
  EXPECT_NEAR(fix.position().longitude_deg(), -71.147394667, 1e-9);
  EXPECT_NEAR(fix.std_enu().z(), 1.8, 1e-6);
  EXPECT_EQ(Poses("/husky_velocity_controller/odom").size(), 3952);

  Open("ros1/luminar_points_lz4.bag", 15);
  const v1::Measurement luminar = First("/luminar_pointcloud", 5, ros::DecodePointCloud2);
  EXPECT_EQ(luminar.stamp_ns(), 1583971570015299642);
  EXPECT_EQ(Values(luminar).size(), 35707 * 4);
  EXPECT_NEAR(Values(luminar)[1], 41.3206, 1e-4);

  Open("ros1/pr2_joint_states_bz2.bag", 1598);
  const v1::Joints joints = First("joint_states", 1598, ros::DecodeJointState).joints();
  EXPECT_EQ(joints.effort_size(), 42);
  EXPECT_EQ(joints.names(14), "head_tilt_joint");
  EXPECT_NEAR(joints.position(14), 1.046763, 1e-6);

  Open("ros1/ouster_ros1_zstd.mcap", 273);
  const v1::Measurement ouster = First("/os1_cloud_node/points", 2, ros::DecodePointCloud2);
  ASSERT_EQ(Values(ouster).size(), 131072 * 4);
  EXPECT_NEAR(Values(ouster).back(), 0.09994777, 1e-7);
  EXPECT_EQ(First("/os1_cloud_node/imu", 17, ros::DecodeImu).stamp_ns(), 1622472293890);
  EXPECT_THAT(Surefoot({"inspect", bag_->name}).out, HasSubstr("one clock"));
}

TEST_F(Published, Ros2Bags) {
  Open("ros2/gazebo_mcap", 6578);
  EXPECT_NEAR(First("/imu/data", 4712, ros::DecodeImu).imu().linear_acceleration().z(), 9.798878,
              1e-6);
  EXPECT_NEAR(First("/joint_states", 1866, ros::DecodeJointState).joints().position(2), -0.009795,
              1e-6);

  Open("ros2/turtlebot3_db3", 6788);
  EXPECT_EQ(First("/imu", 4016, ros::DecodeImu).stamp_ns(), 370'000'000);
  EXPECT_THAT(First("/joint_states", 590, ros::DecodeJointState).joints().names(),
              ElementsAre("wheel_left_joint", "wheel_right_joint"));
  EXPECT_LT((Poses("/odom")[0].pose.position - Vector3(-2, -0.5, 0.008321)).norm(), 1e-4);

  Open("ros2/novatel_fix.db3", 55);
  const v1::GpsFix fix = First("/novatel/oem7/fix", 11, ros::DecodeNavSatFix).gps();
  EXPECT_NEAR(fix.position().altitude(), 1077.099062, 1e-6);
  EXPECT_NEAR(Square(fix.std_enu().y()), 3.676855, 1e-6);

  Open("ros2/nav2_turtlebot_zstd.mcap", 8197);
  EXPECT_NEAR(Poses("/odom")[0].pose.position.x(), -2.801917, 1e-6);
  EXPECT_EQ(Poses("/amcl_pose").size(), 135);
}

TEST_F(Published, KittiRaw) {
  const Scenario drive = Scenario::Load(Recordings() / "formats/kitti-raw");
  EXPECT_LT(
      (drive.config.lidar.body_from_lidar.position - Vector3(0.810544, -0.307054, 0.802724)).norm(),
      2e-6);
  const Scan& scan = std::get<Scan>(drive.measurements[0]);
  EXPECT_EQ(scan.points.size(), 115267);
  EXPECT_NEAR(Seconds(scan.stamp), 1317042651.158070, 1e-6);
  EXPECT_EQ(std::get<GpsFix>(drive.measurements[1]).position.latitude_deg, 49.013141872681);
  EXPECT_EQ(std::get<ImuSample>(drive.measurements[2]).specific_force.z(), 9.663174859472);
  EXPECT_EQ(std::get<ImuSample>(drive.measurements[2]).angular_velocity.z(), 0.0062110895146255);
  const fs::path out = Scratch("out.tum");
  Surefoot({"replay", Recordings() / "formats/kitti-raw", "--out", out});
  const nlohmann::json scores = nlohmann::json::parse(
      Surefoot({"eval", out, Recordings() / "formats/kitti-raw", "--json", "--align", "none"}).out);
  EXPECT_NEAR(scores["path_length"], std::hypot(2.295, 8.088), 0.01);
  EXPECT_LT(scores["ate_rmse"], 0.3);
}

TEST_F(Published, AHuskyWithItsImuSidewaysFollowsItsFixes) {
  const fs::path bag = Recordings() / "formats/ros1/husky_imu_gps_bz2.bag";
  std::optional<gps::LocalFrame> earth;
  evaluation::Trajectory fixes;
  Scenario::Load(bag).Edit<GpsFix>(0, 2e9, [&](const GpsFix& fix) {
    if (!earth) earth.emplace(fix.position);
    fixes.push_back({fix.stamp, {.position = earth->ToEnu(fix.position)}});
  });
  const fs::path out = Scratch("out.tum");
  ASSERT_EQ(Surefoot({"replay", bag, "--out", out}).exit_code, 0);
  const evaluation::Scores scores =
      Must(evaluation::Score(Must(logs::ReadAll(*Must(logs::OpenTrajectory(out, {})))), fixes,
                             {evaluation::Alignment::kNone, 1, FromSeconds(0.02)}));
  RecordProperty("rms_m", std::to_string(scores.ate_m.rmse));
  EXPECT_LT(scores.ate_m.rmse, 3);
}

TEST_F(Published, FeetAndImusAreGuessedFromUrdfs) {
  const auto guess = [](const std::string& path) {
    return robot::GuessRobot(ReadFile(Recordings() / path));
  };
  EXPECT_THAT(guess("formats/urdf/anymal_c.urdf").feet,
              ElementsAre("LF_FOOT", "LH_FOOT", "RF_FOOT", "RH_FOOT"));
  EXPECT_THAT(guess("formats/urdf/g1.urdf").feet,
              ElementsAre("left_ankle_roll_link", "right_ankle_roll_link"));
  EXPECT_THAT(guess("data/icub-walk/robot.urdf").feet, ElementsAre("l_sole", "r_sole"));
  EXPECT_EQ(guess("formats/urdf/g1.urdf").imu_link, "imu_in_pelvis");
  EXPECT_EQ(guess("formats/urdf/go2.urdf").imu_link, "imu");
  EXPECT_EQ(guess("formats/urdf/solo12.urdf").imu_link, "");
}

TEST_F(Published, NoLogRaisesAFalseAlarm) {
  for (const auto& log : fs::directory_iterator(Recordings() / "data")) {
    EXPECT_THAT(Play(Scenario::Load(log)).warnings, ::testing::Each(HasSubstr("no per-point time")))
        << log.path();
  }
}

}  // namespace
}  // namespace surefoot::testing
