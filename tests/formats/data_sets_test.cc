// The public data sets' messages. No real bag of them is at hand, so write_data_sets.py puts a
// simulated walk into each publisher's own definitions.
#include <gmock/gmock.h>

#include "absl/strings/str_join.h"
#include "client/logs/config_file.h"
#include "tests/support/scenario.h"

namespace surefoot::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using Strings = std::vector<std::string>;

// A chain of joints, each of which hangs on the one before.
std::string ChainUrdf(std::string parent, const Strings& joints) {
  std::string xml;
  for (const std::string& joint : joints) {
    absl::StrAppend(&xml, "<link name='", joint, "_link'/><joint name='", joint,
                    "' type='revolute'><parent link='", std::exchange(parent, joint + "_link"),
                    "'/><child link='", joint,
                    "_link'/><origin xyz='0 0 -0.1'/><limit effort='1' velocity='1'/></joint>");
  }
  return xml;
}

class DataSets {
 public:
  DataSets() {
    const Process::Result written =
        Process(SUREFOOT_PYTHON,
                {"-B", SUREFOOT_SOURCE_DIR "/tests/formats/write_data_sets.py", log_, bags_})
            .Wait();
    EXPECT_EQ(written.exit_code, 0) << written.err;
  }

  const fs::path& log() const { return log_; }
  fs::path Bag(const std::string& name) const { return bags_ / name; }

  // With the simulated robot's settings.
  Strings Settings(Strings more = {}) const {
    more.insert(more.end(),
                {"robot.urdf=" + (log_ / "robot.urdf").string(), "robot.imu_link=imu_link",
                 "robot.feet=[FL_foot, FR_foot, RL_foot, RR_foot]"});
    return more;
  }

  Outcome Replay(const std::string& bag, const Strings& more = {}) const {
    return Play(Scenario::Load(Bag(bag), {}, Settings(more)));
  }

  // Of a folder with only this source of contact.
  Outcome Expected(const std::string& source) const {
    return Play(Scenario::Load(log_, {.lidar = false, .gps = false}, {"contact.source=" + source}));
  }

  std::string Warnings(const std::string& bag, const Strings& settings) const {
    std::string warnings;
    const logs::Log log = Must(logs::OpenLog(
        {.path = Bag(bag), .settings = settings, .warn = [&](const std::string& each) {
           warnings += each;
         }}));
    for (v1::Measurement each; Must(log.measurements->Next(each));) {
    }
    return warnings;
  }

  // A biped whose IMU is at the end of its `waist`.
  static Strings Biped(const Strings& left, const Strings& right, const Strings& waist) {
    const fs::path urdf =
        WriteFile(Scratch("biped.urdf"),
                  "<robot name='biped'><link name='pelvis'/>" + ChainUrdf("pelvis", left) +
                      ChainUrdf("pelvis", right) + ChainUrdf("pelvis", waist) + "</robot>");
    return {"robot.urdf=" + urdf.string(),
            "robot.imu_link=" + (waist.empty() ? "pelvis" : waist.back() + "_link"),
            absl::StrCat("robot.feet=[", right.back(), "_link, ", left.back(), "_link]")};
  }

  // The place of each joint's motor, which is its position in the bag.
  std::map<std::string, double> Motors(const std::string& bag, const Strings& settings) const {
    const logs::Log log = Must(logs::OpenLog({.path = Bag(bag), .settings = settings}));
    std::map<std::string, double> motors;
    for (v1::Measurement each; Must(log.measurements->Next(each));) {
      for (int i = 0; i < each.joints().names_size(); ++i)
        motors[each.joints().names(i)] = each.joints().position(i);
    }
    return motors;
  }

 private:
  fs::path log_ = Simulated({.world = WorldKind::kOutdoor,
                             .seconds = 6,
                             .stand_seconds = 1,
                             .scanner = sim::Scanner::kL1});
  fs::path bags_ = Scratch("x").parent_path();
};

double EndsApart(const Outcome& a, const Outcome& b) {
  return (a.estimates.back().world_from_body.position - b.estimates.back().world_from_body.position)
      .norm();
}

void CheckQuadrupeds(const DataSets& sets) {
  const Outcome by_flags = sets.Expected("flags");
  const Scenario anymal = Scenario::Load(
      sets.Bag("grand_tour.bag"), {}, sets.Settings({"log.truth_topic=/boxi/ap20/prism_position"}));
  EXPECT_LT(EndsApart(Play(anymal), by_flags), 1e-6);
  EXPECT_LT(Ate(anymal), 0.03);

  Strings pairs;
  for (const std::string foot : {"FL", "FR", "RL", "RR"}) {
    pairs.insert(pairs.end(),
                 {foot + "0: " + foot + "_hip_joint", foot + "1: " + foot + "_thigh_joint",
                  foot + "2: " + foot + "_calf_joint"});
  }
  EXPECT_THAT(logs::OpenLog({.path = sets.Bag("cerberus.bag"), .settings = sets.Settings()})
                  .status()
                  .message(),
              HasSubstr("log.joint_names. It has: FL0, FL1"));
  EXPECT_LT(EndsApart(sets.Replay("cerberus.bag",
                                  {"log.joint_names={" + absl::StrJoin(pairs, ", ") + "}"}),
                      sets.Expected("forces")),
            1e-6);

  const Outcome cear =
      sets.Replay("cear.bag", {"log.force_feet=[FL_foot, FR_foot, RL_foot, RR_foot]"});
  EXPECT_LT(EndsApart(cear, by_flags), 0.05);
  EXPECT_GT(ContactAgreement(cear, Scenario::Load(sets.log())), 0.97);
  EXPECT_LT(EndsApart(sets.Replay("cear.bag"), by_flags), 0.15);

  EXPECT_LT(EndsApart(sets.Replay("leg_kilo.bag"), by_flags), 0.25);
  EXPECT_EQ(sets.Warnings("leg_kilo.bag", sets.Settings()), "");
  EXPECT_EQ(Must(logs::OpenLog({.path = sets.Bag("diter.bag"), .settings = sets.Settings()}))
                .config.log()
                .imu_topic(),
            "/agent1/high_state");
  EXPECT_THAT(sets.Warnings("diter.bag", sets.Settings()),
              HasSubstr("not used: /agent1/ouster/imu (sensor_msgs/Imu)"));
  EXPECT_THAT(sets.Warnings("unknown.bag", sets.Settings()),
              ::testing::AllOf(HasSubstr("no topic gives the legs' joints"),
                               HasSubstr("/state (maker_msgs/RobotState)")));
}

void CheckFixes(const DataSets& sets) {
  const auto fixes_of = [](const fs::path& log) {
    std::vector<GpsFix> fixes;
    Scenario::Load(log, {.legs = false, .lidar = false})
        .Edit<GpsFix>(0, 10, [&](const GpsFix& fix) { fixes.push_back(fix); });
    return fixes;
  };
  const std::vector<GpsFix> expected = fixes_of(sets.log());
  for (const char* bag : {"nav_pvt.bag", "nav_pvt.db3", "gps_fix.bag", "gps_fix.db3"}) {
    SCOPED_TRACE(bag);
    const std::vector<GpsFix> fixes = fixes_of(sets.Bag(bag));
    ASSERT_EQ(fixes.size(), expected.size());
    for (size_t i = 0; i < fixes.size(); ++i) {
      EXPECT_EQ(fixes[i].has_fix, i > 0);
      EXPECT_NEAR(Seconds(fixes[i].stamp), Seconds(expected[i].stamp), 0.004);
      EXPECT_NEAR(fixes[i].position.latitude_deg, expected[i].position.latitude_deg, 1e-7);
      EXPECT_NEAR(fixes[i].position.longitude_deg, expected[i].position.longitude_deg, 1e-7);
      EXPECT_NEAR(fixes[i].position.altitude_m, expected[i].position.altitude_m, 1e-3);
      EXPECT_TRUE(fixes[i].std_enu.isApprox(expected[i].std_enu, 1e-6));
    }
  }
}

void CheckHumanoids(const DataSets& sets) {
  const auto leg = [](const std::string& side, Strings joints, const std::string& suffix) {
    for (std::string& joint : joints) joint = absl::StrCat(side, joint, suffix);
    return joints;
  };
  // The G1, H1-2, H2 and R1.
  for (const auto& [joints, waist] : std::vector<std::pair<Strings, Strings>>{
           {{"hip_pitch", "hip_roll", "hip_yaw", "knee", "ankle_pitch", "ankle_roll"},
            {"waist_yaw_joint", "waist_roll_joint", "waist_pitch_joint"}},
           {{"hip_yaw", "hip_pitch", "hip_roll", "knee", "ankle_pitch", "ankle_roll"},
            {"torso_joint"}},
           {{"hip_pitch", "hip_roll", "hip_yaw", "knee", "ankle_roll", "ankle_pitch"},
            {"waist_yaw_joint", "waist_roll_joint", "waist_pitch_joint"}},
           {{"hip_pitch", "hip_roll", "hip_yaw", "knee", "ankle_pitch", "ankle_roll"},
            {"waist_roll_joint", "waist_yaw_joint"}}}) {
    const Strings left = leg("left_", joints, "_joint");
    const Strings right = leg("right_", joints, "_joint");
    const Strings robot = DataSets::Biped(left, right, waist);
    std::map<std::string, double> expected;
    for (const Strings& part : {left, right, waist}) {
      for (const std::string& joint : part) expected.emplace(joint, expected.size());
    }
    EXPECT_EQ(sets.Motors("humanoid0.db3", robot), expected);
    EXPECT_TRUE(sets.Motors("humanoid1.db3", robot).empty());
    EXPECT_THAT(sets.Warnings("humanoid1.db3", robot), HasSubstr("mode_pr is 1"));
  }

  const Strings joints = {"Hip_Pitch",  "Hip_Roll",    "Hip_Yaw",
                          "Knee_Pitch", "Ankle_Pitch", "Ankle_Roll"};
  for (const std::string container : {".bag", ".db3"}) {
    const Strings left = leg("Left_", joints, "");
    const Strings right = leg("Right_", joints, "");
    auto t1 = sets.Motors("booster23" + container, DataSets::Biped(left, right, {"Waist"}));
    EXPECT_THAT((std::array{t1["Waist"], t1["Left_Hip_Pitch"], t1["Right_Ankle_Roll"]}),
                ElementsAre(10, 11, 22));
    auto k1 = sets.Motors("booster22" + container, DataSets::Biped(left, right, {}));
    EXPECT_THAT((std::array{k1["Left_Hip_Pitch"], k1["Right_Ankle_Roll"]}), ElementsAre(10, 21));
    const Scenario imu = Scenario::Load(sets.Bag("booster22" + container), {.legs = false});
    EXPECT_EQ(std::get<ImuSample>(imu.measurements.at(0)).specific_force, Vector3(4, 5, 6));
  }
}

void CheckFurtherSensors(const DataSets& sets) {
  EXPECT_FALSE(sets.Replay("poses.bag").estimates.back().placed);
  const Outcome placed = sets.Replay("poses.bag", {"log.pose_topic=/marker"});
  EXPECT_LT(ScoreOf(placed, Scenario::Load(sets.log()), evaluation::Alignment::kNone).ate_m.rmse,
            0.005);

  const Scenario two =
      Scenario::Load(sets.Bag("two_lidars.bag"), {}, sets.Settings({"lidars=[{name: rear}]"}));
  EXPECT_EQ(two.config.lidars.at(0).body_from_lidar.position, Vector3(0.16, 0.03, 0.17));
  EXPECT_EQ(std::ranges::count(two.measurements, Sensor::kLidar, timing::OwnerOf), 60);
  EXPECT_EQ(std::ranges::count(two.measurements, Sensor::kLidar2, timing::OwnerOf), 60);
  EXPECT_THAT(logs::OpenLog({.path = sets.Bag("two_lidars.bag"),
                             .settings = sets.Settings({"lidars=[{name: chin}]"})})
                  .status()
                  .message(),
              HasSubstr("Set log.lidar_topics, in the order of `lidars`, from: /front/points, "));
}

// One test, since writing the bags takes most of its time.
TEST(DataSetBags, AreReadAsTheirPublishersDefineThem) {
  if (Process(SUREFOOT_PYTHON, {"-c", "import rosbag"}).Wait().exit_code != 0)
    GTEST_SKIP() << "ROS's Python library is not installed";
  const DataSets sets;
  CheckQuadrupeds(sets);
  CheckFixes(sets);
  CheckHumanoids(sets);
  CheckFurtherSensors(sets);
}

}  // namespace
}  // namespace surefoot::testing
