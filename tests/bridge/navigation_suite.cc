// From a Unitree's bus to what Nav2 and RViz take.
#include <gmock/gmock.h>
#include <yaml-cpp/yaml.h>

#include <csignal>

#include "core/lie/so3.h"
#include "tests/bridge/standing_robot.h"
#include "tests/bridge/unitree.h"

namespace surefoot::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::Key;
using ::testing::Not;

// Keeps the messages of one topic.
class Inbox {
 public:
  Inbox(Peer& peer, const std::string& topic, const std::string& type,
        Peer::Quality quality = Peer::Quality::kReliable) {
    peer.Subscribe(
        "rt" + topic, type,
        [kept = kept_](std::string_view bytes) {
          const std::lock_guard lock(kept->mutex);
          kept->messages.emplace_back(bytes);
        },
        quality);
  }
  std::vector<std::string> messages() const {
    const std::lock_guard lock(kept_->mutex);
    return kept_->messages;
  }
  std::string Last() const {
    if (!Eventually([&] { return !messages().empty(); }))
      throw std::runtime_error("a topic has had no message");
    return messages().back();
  }

 private:
  struct Kept {
    std::mutex mutex;
    std::vector<std::string> messages;
  };
  std::shared_ptr<Kept> kept_ = std::make_shared<Kept>();
};

struct HeardCloud {
  explicit HeardCloud(std::string_view bytes) {
    Unpacker in(bytes);
    stamp = Stamp(in.Stamp());
    frame = in.Text();
    const uint32_t count = in.Get<uint32_t>() * in.Get<uint32_t>();
    for (auto left = in.Get<uint32_t>(); left > 0; --left) {
      fields += in.Text() + " ";
      in.Get<uint32_t>();
      in.Get<uint8_t>();
      in.Get<uint32_t>();
    }
    in.Get<uint8_t>();
    const auto point_step = in.Get<uint32_t>();
    in.Get<uint32_t>();
    const std::string_view data = in.Blob();
    for (size_t i = 0; i < count; ++i) {
      Eigen::Vector3f point;
      data.copy(reinterpret_cast<char*>(point.data()), sizeof point, i * point_step);
      points.emplace_back(point.cast<double>());
    }
  }

  Stamp stamp{};
  std::string frame;
  std::string fields;
  std::vector<Vector3> points;
};

struct HeardGrid {
  explicit HeardGrid(std::string_view bytes) {
    Unpacker in(bytes);
    in.Stamp();
    frame = in.Text();
    in.Stamp();
    resolution_m = in.Get<float>();
    size = {in.Get<int32_t>(), in.Get<int32_t>()};
    corner = GetPose(in).position;
    cells = in.Blob();
  }
  int At(const Vector3& place) const {
    const Eigen::Vector2i cell = ((place - corner).head<2>() / resolution_m).cast<int>();
    return static_cast<signed char>(cells.at(cell.y() * size.x() + cell.x()));
  }

  std::string frame;
  double resolution_m = 0;
  Eigen::Vector2i size;
  Vector3 corner;
  std::string cells;
};

// The tree nearest to a stamp. Nav2 waits 0.1 s for one at the least.
const Tree& TreeAt(const std::vector<Tree>& trees, Stamp stamp) {
  const Tree& tree = *std::ranges::min_element(
      trees, {}, [&](const Tree& each) { return std::chrono::abs(each.stamp - stamp); });
  EXPECT_LT(std::abs(Seconds(tree.stamp - stamp)), 0.1);
  return tree;
}

// One run of the bridge by the manual's recipe, and all that ROS hears of it.
struct Outing {
  Outing(const UnitreeModel& model, Arguments flags) : recipe(RecipeFor(model)), robot(model) {
    flags.insert(flags.end(), {"--interface", "lo", "--config", recipe});
    bridge.emplace("surefoot-bridge", flags);
    if (!Eventually([&] { return robot.IsHeard(); }) || !ros.Says("no message yet"))
      throw std::runtime_error(bridge->Errors());
  }

  void Walk(double from_s, double to_s, const Unitree::Clocks& clocks) {
    robot.Walk(recipe, from_s, to_s, clocks, ros);
    ended_s = to_s;
    // Whatever the robot's clock did, the newest stamp is ROS's now, and none went back.
    EXPECT_NEAR(Seconds(robot.Now() - ros.OdometryStamp()), 0, 0.3) << bridge->Errors();
    EXPECT_TRUE(std::ranges::is_sorted(ros.heard().odom, {}, &StampedPose::stamp));
    EXPECT_TRUE(ros.Says("0|surefoot: estimate|trusted")) << bridge->Errors();
    EXPECT_THAT(bridge->Errors(), Not(HasSubstr("clock stepped")));
  }

  // The world's pose in `map`, where the first walk began over the origin.
  Pose MapFromTruth() const {
    return {lie::YawRotation(-lie::YawOf(robot.TruePose(0).rotation)), Vector3::Zero()};
  }

  // How far the last pose of the IMU is from the truth, with `base_from_imu` from the URDF.
  Vector3 ErrorInMap(const UnitreeModel& model, const Vector3& imu_in_root) const {
    const Vector3 start = robot.TruePose(0).position.cwiseProduct(Vector3(1, 1, 0));
    const std::optional<Pose> root = ros.trees().back().Between("map", model.root);
    if (!root)
      throw std::runtime_error("there is no way from map to the robot: " + bridge->Errors());
    return *root * imu_in_root - MapFromTruth() * (robot.TruePose(ended_s).position - start);
  }

  const fs::path recipe;
  const Listeners ros;
  Peer peer;
  const Inbox clouds{peer, "/surefoot/cloud", RosType("sensor_msgs", "PointCloud2")};
  const Inbox terrains{peer, "/surefoot/terrain", RosType("sensor_msgs", "PointCloud2")};
  const Inbox joints{peer, "/joint_states", RosType("sensor_msgs", "JointState")};
  const Inbox ground{peer, "/surefoot/ground", RosType("geometry_msgs", "PoseStamped")};
  const Inbox feet{peer, "/surefoot/feet", RosType("geometry_msgs", "PoseArray")};
  Unitree robot;
  std::optional<Process> bridge;
  double ended_s = 0;
};

// As Nav2's observation buffer and voxel layer treat the clouds, by the parameters that we ship.
void ExpectNav2ToMarkTheLowBoxAndNotTheFloor(const Outing& outing, const char* costmap) {
  const YAML::Node parameters = YAML::LoadFile(
      SUREFOOT_SOURCE_DIR "/deploy/ros/nav2.yaml")[costmap][costmap]["ros__parameters"];
  const YAML::Node layer = parameters["voxel_layer"];
  const YAML::Node source = layer["obstacles"];
  ASSERT_EQ(source["topic"].as<std::string>(), "/surefoot/cloud");
  const auto global = parameters["global_frame"].as<std::string>();
  const std::vector<Tree> trees = outing.ros.trees();
  int on_box = 0;
  int on_floor = 0;
  int floor_points = 0;
  for (const std::string& bytes : outing.clouds.messages()) {
    const HeardCloud cloud(bytes);
    const Tree& tree = TreeAt(trees, cloud.stamp);
    const std::optional<Pose> global_from_cloud = tree.Between(global, cloud.frame);
    if (!global_from_cloud) continue;
    ASSERT_TRUE(tree.Between(global, parameters["robot_base_frame"].as<std::string>()));
    const Vector3 sensor = tree.Between(global, source["sensor_frame"].as<std::string>())
                               .value_or(Pose{.position = {0, 0, -1}})
                               .position;
    const double layer_z =
        (sensor.z() - layer["origin_z"].as<double>()) / layer["z_resolution"].as<double>();
    ASSERT_TRUE(layer_z > 0 && layer_z < layer["z_voxels"].as<int>()) << sensor.z();
    for (const Vector3& sent : cloud.points) {
      const Vector3 point = *global_from_cloud * sent;
      if ((point - sensor).norm() > source["obstacle_max_range"].as<double>()) continue;
      const bool marks = point.z() >= source["min_obstacle_height"].as<double>() &&
                         point.z() <= source["max_obstacle_height"].as<double>();
      const Vector3 place = outing.MapFromTruth().Inverse() * point;
      const double to_box_m =
          ((place - Unitree::LowBox().center).cwiseAbs() - Unitree::LowBox().half_size).maxCoeff();
      // Nothing else stands on this strip.
      const bool is_floor =
          to_box_m > 0.3 && std::abs(place.y()) < 1.2 && place.x() > -1 && place.z() < 2;
      on_box += marks && to_box_m < 0.1 ? 1 : 0;
      on_floor += marks && is_floor ? 1 : 0;
      floor_points += is_floor ? 1 : 0;
    }
  }
  std::cout << on_box << " points mark the box, and " << on_floor << " of " << floor_points
            << " the floor\n";
  EXPECT_GT(on_box, 20);
  EXPECT_GT(floor_points, 1000);
  EXPECT_LE(on_floor, floor_points / 10'000);
}

void ExpectSupportAndJoints(const Outing& outing, const UnitreeModel& model, uint32_t feet,
                            uint32_t joints, double root_z) {
  const Tree tree = outing.ros.trees().back();
  EXPECT_EQ(tree.by_child.at(model.cloud_frame).first, model.root);
  const Pose footprint =
      tree.Between("odom", "base_footprint").value_or(Pose{.position = {0, 0, 1}});
  EXPECT_NEAR(footprint.position.z(), 0, 0.04);
  EXPECT_NEAR(footprint.rotation(2, 2), 1, 1e-9);
  const std::string ground = outing.ground.Last();
  Unpacker support(ground);
  support.Stamp();
  EXPECT_EQ(support.Text(), model.root);
  EXPECT_NEAR(GetPose(support).position.norm(), root_z, 0.015);
  for (const auto& [inbox, count] : {std::pair(&outing.feet, feet), {&outing.joints, joints}}) {
    const std::string bytes = inbox->Last();
    Unpacker in(bytes);
    TreeAt(outing.ros.trees(), Stamp(in.Stamp()));
    in.Text();
    EXPECT_EQ(in.Get<uint32_t>(), count);
  }
  const HeardCloud terrain(outing.terrains.Last());
  EXPECT_EQ(terrain.frame + ": " + terrain.fields, "odom: x y z deviation ");
  const auto level = std::ranges::count_if(
      terrain.points, [](const Vector3& cell) { return std::abs(cell.z()) < 0.05; });
  EXPECT_GT(level, std::max<ptrdiff_t>(500, std::ssize(terrain.points) * 8 / 10));
}

void ExpectAFirstWalkAndASecondInItsMap(const UnitreeModel& model, const Vector3& imu_in_root,
                                        uint32_t feet, uint32_t joints,
                                        const Unitree::Clocks& clocks) {
  const fs::path map = Scratch("site.sfmap");
  {
    Outing first(model, {"--save-map", map});
    first.Walk(0, 13, clocks);
    const Vector3 error = first.ErrorInMap(model, imu_in_root);
    EXPECT_LT(error.norm(), 0.15) << error.transpose() << first.bridge->Errors();
    const double root_z = (first.robot.TruePose(13) * (-imu_in_root)).z();
    ExpectSupportAndJoints(first, model, feet, joints, root_z);
    first.bridge->Signal(SIGINT);
    ASSERT_EQ(first.bridge->Wait().exit_code, 0);
  }
  Outing second(model, {"--in-map", map});
  second.Walk(3, 13, clocks);
  const Vector3 error = second.ErrorInMap(model, imu_in_root);
  std::cout << "in the map, " << error.transpose() << " off\n" << second.bridge->Errors();
  EXPECT_LT(error.norm(), 0.15);
  EXPECT_NEAR(error.z(), 0, 0.04);
  for (const char* costmap : {"local_costmap", "global_costmap"})
    ExpectNav2ToMarkTheLowBoxAndNotTheFloor(second, costmap);

  // The first reader has the grid made, and one that comes later gets it latched.
  for (int reader = 0; reader < 2; ++reader) {
    Peer nav2;
    const HeardGrid grid(
        Inbox(nav2, "/map", RosType("nav_msgs", "OccupancyGrid"), Peer::Quality::kLatched).Last());
    EXPECT_EQ(grid.frame, "map");
    ASSERT_EQ(grid.cells.size(), grid.size.prod());
    EXPECT_NEAR(grid.corner.z(), 0, 1e-6);
    EXPECT_EQ(grid.At(second.MapFromTruth() * second.robot.TruePose(8).position), 0);
    EXPECT_THAT(grid.cells, Contains(100));
  }
}

TEST(Navigation, AGo2WhoseLidarHasItsOwnClock) {
  SKIP_WITHOUT_RECORDINGS();
  ExpectAFirstWalkAndASecondInItsMap(kGo2, {-0.02557, 0, 0.04232}, 4, 12,
                                     {.speed = 1.0003, .lidar_behind_s = 3});
}

TEST(Navigation, AG1) {
  SKIP_WITHOUT_RECORDINGS();
  ExpectAFirstWalkAndASecondInItsMap(kG1, {0.04525, 0, -0.08339}, 2, 29, {});
}

TEST(Navigation, ASlowSimulatorWorksWhicheverClockItStampsBy) {
  SKIP_WITHOUT_RECORDINGS();
  for (const Unitree::Clocks& clocks : {Unitree::Clocks{.speed = 0.8},
                                        {.speed = 0.8, .lidar_behind_s = 0},
                                        {.speed = 0.8, .publishes_clock = true}}) {
    Outing outing(kGo2, {});
    outing.Walk(0, 8, clocks);
    const Vector3 error = outing.ErrorInMap(kGo2, {-0.02557, 0, 0.04232});
    std::cout << error.transpose() << " off\n" << outing.bridge->Errors();
    EXPECT_LT(error.norm(), 0.1);
    EXPECT_GT(outing.clouds.messages().size(), 60);
    TreeAt(outing.ros.trees(), HeardCloud(outing.clouds.Last()).stamp);
  }
}

TEST(Navigation, BesideARobotStatePublisherNoFrameGetsTwoParents) {
  SKIP_WITHOUT_RECORDINGS();
  const Listeners ros;
  Peer publisher;
  Packer fixed;
  PutPose({.position = {-0.02557, 0, 0.04232}}, fixed.Put(1U).Header(0, "base").Text("imu"));
  const Process bridge = StartBridge({"--config", RecipeFor(kGo2), "--set", "robot.base_link=imu"});
  const StandingRobot robot("unitree_go", Peer::Quality::kReliable);
  const auto has_root = [&] {
    return !ros.trees().empty() && ros.trees().back().by_child.contains("base");
  };
  ASSERT_TRUE(Eventually([&] { return ros.OdometryCount() > 100; })) << bridge.Errors();
  EXPECT_FALSE(has_root());
  publisher.Advertise("rt/tf_static", RosType("tf2_msgs", "TFMessage"), Peer::Quality::kLatched)
      .write(fixed.bytes);
  ASSERT_TRUE(Eventually(has_root));
  const Tree tree = ros.trees().back();
  EXPECT_THAT(tree.by_child, Not(Contains(Key("imu"))));
  EXPECT_EQ(tree.by_child.at("base_footprint").first, "base");
  const Vector3 imu = tree.by_child.at("base").second * Vector3(-0.02557, 0, 0.04232);
  EXPECT_LT((imu - ros.heard().odom.back().pose.position).norm(), 0.01);

  const Peer::Writer driver =
      publisher.Advertise("rt/tf", RosType("tf2_msgs", "TFMessage"), Peer::Quality::kReliable);
  Packer odometry;
  PutPose({}, odometry.Put(1U).Header(0, "odom").Text("base"));
  EXPECT_TRUE(Eventually([&] {
    return driver.write(odometry.bytes),
           bridge.Errors().find("also gives 'base' a parent") != std::string::npos;
  }));
}

TEST(Navigation, ASecondPublisherIsNamedAndLeftOut) {
  const Listeners ros;
  const Process bridge = StartBridge({"--without", "legs"});
  std::optional<StandingRobot> robot(std::in_place, "unitree_go", Peer::Quality::kReliable);
  ASSERT_TRUE(Eventually([&] { return ros.OdometryCount() > 100; })) << bridge.Errors();
  const StandingRobot simulator("unitree_go", Peer::Quality::kReliable, {.tick = 900'000});
  EXPECT_TRUE(ros.Says("/lowstate has two publishers. 01.0f."));
  EXPECT_THAT(bridge.Errors(), Not(HasSubstr("bridge: imu:")));
  robot.reset();
  const size_t before = ros.OdometryCount();
  EXPECT_TRUE(Eventually([&] { return ros.OdometryCount() > before + 200; }));
}

TEST(Navigation, AChangeOfValidityIsPublishedAtOnceAndWritersHaveTypeHashes) {
  const Listeners ros;
  // At this rate only the very first message is due.
  const Process bridge("surefoot-bridge",
                       {"--interface", "lo", "--config", SimulatedWalk(1) / "surefoot.yaml",
                        "--diagnostics-rate", "0.001"});
  UnitreeState crouching = {.force = {40, 40, 40, 40}};
  for (int leg = 0; leg < 4; ++leg)
    std::ranges::copy(std::array{0.F, 0.8F, -1.6F}, &crouching.position.at(3 * leg));
  std::optional<StandingRobot> robot(std::in_place, "unitree_go", Peer::Quality::kReliable,
                                     crouching);
  EXPECT_TRUE(ros.Says("tilt valid|true")) << bridge.Errors();
  robot.reset();
  EXPECT_TRUE(ros.Says("tilt valid|false"));
  const std::map<std::string, std::string> user_data = ros.UserData();
  for (const char* topic : {"surefoot/odom", "surefoot/cloud", "surefoot/terrain", "tf", "map",
                            "diagnostics", "joint_states"})
    EXPECT_THAT(user_data.at(std::string("rt/") + topic),
                ::testing::MatchesRegex("typehash=RIHS01_[0-9a-f]{64};"));
}

TEST(Navigation, TheUsersCycloneSettingsAreHonoured) {
  const auto run_with = [](const std::string& settings) {
    return Process("/usr/bin/env",
                   {"CYCLONEDDS_URI=" + settings, SUREFOOT_BIN_DIR "/surefoot-bridge",
                    "--interface", "lo", "--without", "legs"});
  };
  const Process::Result refused = run_with("<General><Nonsense/></General>").Wait();
  EXPECT_EQ(refused.exit_code, 2);
  EXPECT_THAT(refused.err, HasSubstr("CYCLONEDDS_URI"));

  // As Unitree's set-up script has it, with the interface named once more.
  const fs::path trace = Scratch("cyclone.log");
  const fs::path file =
      WriteFile(Scratch("cyclone.xml"),
                "<CycloneDDS><Domain><General><Interfaces><NetworkInterface name=\"lo\" "
                "multicast=\"true\"/></Interfaces></General>"
                "<Tracing><Verbosity>config</Verbosity><OutputFile>" +
                    trace.string() + "</OutputFile></Tracing></Domain></CycloneDDS>");
  const Listeners ros;
  const Process bridge = run_with("file://" + file.string());
  const StandingRobot robot("unitree_go", Peer::Quality::kReliable);
  ASSERT_TRUE(Eventually([&] { return ros.OdometryCount() > 100; })) << bridge.Errors();
  EXPECT_THAT(ReadFile(trace), HasSubstr("AllowMulticast/#text: spdp"));
  EXPECT_THAT(bridge.Errors(), Not(HasSubstr("twice")));
}

TEST(Navigation, TheRvizLayoutShowsTheBridgesTopics) {
  const Listeners ros;
  const Process bridge = StartBridge({});
  ASSERT_TRUE(ros.Says("no IMU yet"));
  int ours = 0;
  for (const YAML::Node& display : YAML::LoadFile(
           SUREFOOT_SOURCE_DIR "/deploy/ros/surefoot.rviz")["Visualization Manager"]["Displays"]) {
    const std::string topic = display["Topic"] ? display["Topic"]["Value"].as<std::string>() : "";
    if (!topic.starts_with("/surefoot") && topic != "/map") continue;
    EXPECT_TRUE(Eventually([&] { return ros.UserData().contains("rt" + topic); })) << topic;
    ++ours;
  }
  EXPECT_EQ(ours, 4);
}

}  // namespace
}  // namespace surefoot::testing
