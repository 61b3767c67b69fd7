#include "core/robot/robot.h"

#include <gmock/gmock.h>

#include "client/simulator/physics.h"
#include "core/robot/dynamics.h"
#include "tests/support/files.h"
#include "tests/support/textbook.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

// The IMU is behind a waist joint. The knee slides, and the ankle mimics the hip.
constexpr const char* kOddRobot = R"(<robot name="odd">
<link name="pelvis"/><link name="torso"/><link name="imu"/><link name="thigh"/><link name="shin"/><link name="foot"/>
<joint name="waist" type="continuous"><parent link="pelvis"/><child link="torso"/><origin xyz="0 0 0.2"/><axis xyz="0 0 1"/></joint>
<joint name="mount" type="fixed"><parent link="torso"/><child link="imu"/><origin xyz="0.1 0 0"/></joint>
<joint name="hip" type="continuous"><parent link="pelvis"/><child link="thigh"/><origin xyz="0 0.1 0"/><axis xyz="0 2 0"/></joint>
<joint name="knee" type="prismatic"><parent link="thigh"/><child link="shin"/><axis xyz="0 0 -1"/><limit effort="1" velocity="1"/></joint>
<joint name="ankle" type="continuous"><parent link="shin"/><child link="foot"/><axis xyz="0 1 0"/><mimic joint="hip" multiplier="-1"/></joint>
</robot>)";

robot::LegPosture PostureAt(const robot::Leg& leg, const std::vector<double>& position) {
  robot::LegPosture posture;
  robot::ForwardKinematics(leg, position, posture);
  return posture;
}

TEST(Robot, FollowsAnImuBehindAJoint) {
  const robot::Robot robot = Must(robot::Robot::FromConfig({kOddRobot, "imu", {"foot"}}));
  EXPECT_THAT(robot.joint_names, ::testing::ElementsAre("waist", "hip", "knee"));
  const robot::LegPosture posture = PostureAt(robot.legs[0], {EIGEN_PI / 2, EIGEN_PI / 2, 0.5});
  EXPECT_LT((posture.point - Vector3(0, 0.5, -0.2)).norm(), 1e-12);
  EXPECT_TRUE(posture.foot.rotation.isApprox(lie::YawRotation(-EIGEN_PI / 2)));
}

TEST(Robot, TheFootsPointAloneIsThePostures) {
  robot::Leg leg = Must(robot::Robot::FromConfig({kOddRobot, "imu", {"foot"}})).legs[0];
  const std::vector<double> square = {EIGEN_PI / 2, EIGEN_PI / 2, 0.5};
  EXPECT_LT((robot::FootPoint(leg, square) - Vector3(0, 0.5, -0.2)).norm(), 1e-12);
  leg.shape.center = {0.01, -0.02, 0.03};
  const std::vector<double> position = {0.3, -0.7, 0.4};
  EXPECT_LT((robot::FootPoint(leg, position) - PostureAt(leg, position).point).norm(), 1e-12);
}

TEST(Robot, JacobianIsTheNumericalOne) {
  const robot::Robot robot = Must(robot::Robot::FromConfig({kOddRobot, "imu", {"foot"}}));
  const std::vector<double> position = {0.3, -0.7, 0.4};
  const robot::LegPosture posture = PostureAt(robot.legs[0], position);
  for (int j = 0; j < 3; ++j) {
    std::vector<double> nudged = position;
    nudged[j] += 1e-7;
    EXPECT_LT(((PostureAt(robot.legs[0], nudged).point - posture.point) / 1e-7 -
               posture.joints[j].jacobian)
                  .norm(),
              1e-6);
  }
}

TEST(Robot, SaysWhatIsWrong) {
  const auto error = [](const RobotConfig& config) {
    return robot::Robot::FromConfig(config).status().ToString();
  };
  EXPECT_THAT(error({kOddRobot, "imu", {"fot"}}),
              HasSubstr("robot.feet: the URDF has no link 'fot'. Did you mean 'foot'?"));
  EXPECT_THAT(error({kOddRobot, "IMU", {"foot"}}), HasSubstr("robot.imu_link"));
  EXPECT_THAT(error({kOddRobot, "", {"foot", "foot"}}), HasSubstr("twice"));
  EXPECT_THAT(error({"", "", {"1", "2", "3", "4", "5", "6", "7", "8", "9"}}),
              HasSubstr("at most 8"));
  EXPECT_THAT(error({"<robot>\n<link name='a'>\n</robot>"}), HasSubstr("line 2"));
  EXPECT_THAT(error({"<robot name='r'><xacro:include/></robot>"}), HasSubstr("xacro file"));
  EXPECT_THAT(error({"<robot name='r'><link name='a'/><link name='b'/></robot>"}),
              HasSubstr("Two root links"));
  EXPECT_THAT(error({"<robot name='r'><joint><parent link='a'/><child link='a'/></joint></robot>"}),
              HasSubstr("loop"));
}

TEST(Robot, PublishedUrdfsGiveTheirListedFeet) {
  SKIP_WITHOUT_RECORDINGS();
  struct Case {
    std::string file, imu;
    std::vector<std::string> feet;
    Vector3 first_foot;
  };
  const std::vector<std::string> unitree = {"FL_foot", "FR_foot", "RL_foot", "RR_foot"};
  for (const Case& c : std::vector<Case>{
           {"a1", "imu_link", unitree, {0.1805, 0.1308, -0.4}},
           {"go1", "imu_link", unitree, {0.1881, 0.12675, -0.426}},
           {"go2", "imu", unitree, {0.1934, 0.142, -0.426}},
           {"anymal_c",
            "imu_link",
            {"LF_FOOT", "RF_FOOT", "LH_FOOT", "RH_FOOT"},
            {0.44775, 0.30116, -0.62297}},
           {"hyq",
            "trunk_imu",
            {"lf_foot", "rf_foot", "lh_foot", "rh_foot"},
            {0.3735, 0.207, -0.776}},
           {"solo12", "", {"FL_FOOT", "FR_FOOT", "HL_FOOT", "HR_FOOT"}, {0.1946, 0.14695, -0.32}},
           {"g1",
            "imu_in_torso",
            {"left_ankle_roll_link", "right_ankle_roll_link"},
            {0, 0.11851, -0.75686}},
           {"h1",
            "imu_link",
            {"left_ankle_link", "right_ankle_link"},
            {0.03947, 0.20286, -0.9742}}}) {
    const std::string urdf = ReadFile(Recordings() / "formats/urdf" / (c.file + ".urdf"));
    const std::vector<double> zeros(40);
    const robot::Robot from_root = Must(robot::Robot::FromConfig({urdf, "", c.feet}));
    const robot::Robot from_imu = Must(robot::Robot::FromConfig({urdf, c.imu, c.feet}));
    const Pose root_from_imu =
        c.imu.empty()
            ? Pose()
            : PostureAt(Must(robot::Robot::FromConfig({urdf, "", {c.imu}})).legs[0], zeros).foot;
    for (size_t i = 0; i < c.feet.size(); ++i) {
      const Vector3 expected =
          c.first_foot.cwiseProduct(Vector3(i < 2 ? 1 : -1, i % 2 == 0 ? 1 : -1, 1));
      EXPECT_LT((PostureAt(from_root.legs[i], zeros).foot.position - expected).norm(), 2e-5)
          << c.file;
      EXPECT_LT(
          (root_from_imu * PostureAt(from_imu.legs[i], zeros).foot.position - expected).norm(),
          2e-5)
          << c.file;
    }
    EXPECT_TRUE(from_imu.has_inertias) << c.file;
  }
}

// MuJoCo's inverse dynamics give the torques of a random motion in mid-air. They must be the rate
// of our momentum along that motion, less our drift.
TEST(Dynamics, AgreeWithMuJoCo) {
  const sim::World world = sim::MakeWorld(sim::WorldKind::kCorridor, 1, 1, 1);
  sim::Physics physics = Must(sim::Physics::Create(world));
  mjModel& model = physics.model();
  mjData& data = physics.data();
  std::fill_n(model.dof_armature, model.nv, 0);
  const robot::Robot robot = Must(robot::Robot::FromConfig(
      {sim::QuadrupedUrdf(), "imu_link", {"FL_foot", "FR_foot", "RL_foot", "RR_foot"}}));
  Dice dice(7);
  for (int trial = 0; trial < 10; ++trial) {
    mj_integratePos(&model, data.qpos, dice.Vector(model.nv, 1).data(), 1);
    data.qpos[2] = 5;
    VectorXd::Map(data.qvel, model.nv) = dice.Vector(model.nv, 3);
    const VectorXd acceleration = dice.Vector(model.nv, 20);
    mj_step1(&model, &data);
    VectorXd::Map(data.qacc, model.nv) = acceleration;
    VectorXd torque(model.nv);
    mj_rne(&model, &data, 1, torque.data());
    const sim::Truth before = physics.Observe();

    constexpr double kDt = 1e-7;
    mj_integratePos(&model, data.qpos, data.qvel, kDt);
    VectorXd::Map(data.qvel, model.nv) += kDt * acceleration;
    mj_step1(&model, &data);
    const sim::Truth after = physics.Observe();
    const Vector3 force = (after.imu_velocity - before.imu_velocity) / kDt + Vector3(0, 0, 9.80665);

    for (int i = 0; i < 4; ++i) {
      const auto momentum = [&](const sim::Truth& truth) {
        const robot::LegPosture posture =
            PostureAt(robot.legs[i], {truth.joint_position.begin(), truth.joint_position.end()});
        return robot::GeneralizedMomentum(robot.legs[i], posture,
                                          {truth.joint_velocity.data(), sim::kJoints},
                                          truth.orientation.inverse() * truth.angular_velocity,
                                          truth.orientation.inverse() * force);
      };
      const robot::LegMomentum a = momentum(before);
      const robot::LegMomentum b = momentum(after);
      for (int j = 0; j < 3; ++j)
        EXPECT_NEAR((b[j].momentum - a[j].momentum) / kDt - a[j].drift, torque[6 + 3 * i + j],
                    1e-3);
    }
  }
}

}  // namespace
}  // namespace surefoot::testing
