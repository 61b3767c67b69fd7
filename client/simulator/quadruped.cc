#include "client/simulator/quadruped.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/substitute.h"

namespace surefoot::sim {
namespace {

struct Limb {
  const char* name;
  Vec3 origin;  // In its parent.
  Vec3 axis;
  double mass;
  Vec3 center;
  Vec3 inertia;
};

constexpr double kHipX = 0.2;
constexpr double kHipY = 0.05;
constexpr double kThighY = 0.08;
constexpr double kMaxTorque = 35;

double Forward(int leg) { return leg < 2 ? 1 : -1; }
double Left(int leg) { return leg % 2 == 0 ? 1 : -1; }

Limb Trunk() {
  return {"trunk", Vec3::Zero(), Vec3::Zero(), 6, {0.005, 0, 0}, {0.025, 0.07, 0.08}};
}

std::array<Limb, 3> Limbs(int leg) {
  const double left = Left(leg);
  return {{{"hip",
            {Forward(leg) * kHipX, left * kHipY, 0},
            Vec3::UnitX(),
            0.6,
            {0, left * 0.01, 0},
            {4e-4, 6e-4, 4e-4}},
           {"thigh",
            {0, left * kThighY, 0},
            Vec3::UnitY(),
            0.95,
            {0, -left * 0.02, -0.035},
            {5e-3, 5e-3, 1e-3}},
           {"calf",
            {0, 0, -kLimbLength},
            Vec3::UnitY(),
            0.22,
            {0.005, 0, -0.13},
            {1.5e-3, 1.5e-3, 5e-5}}}};
}

std::string Text(const Vec3& v) { return absl::StrCat(v.x(), " ", v.y(), " ", v.z()); }

std::string UrdfLink(const std::string& name, const Limb& limb) {
  return absl::Substitute(R"(  <link name="$0">
    <inertial>
      <origin xyz="$1"/>
      <mass value="$2"/>
      <inertia ixx="$3" iyy="$4" izz="$5" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
)",
                          name, Text(limb.center), limb.mass, limb.inertia.x(), limb.inertia.y(),
                          limb.inertia.z());
}

std::string UrdfJoint(const std::string& parent, const std::string& child, const Vec3& origin,
                      const Vec3& axis) {
  const bool fixed = axis.isZero();
  return absl::Substitute(R"(  <joint name="$1_joint" type="$2">
    <parent link="$0"/>
    <child link="$1"/>
    <origin xyz="$3"/>$4
  </joint>
)",
                          parent, child, fixed ? "fixed" : "continuous", Text(origin),
                          fixed ? "" : absl::StrCat("\n    <axis xyz=\"", Text(axis), "\"/>"));
}

std::string MjcfInertial(const Limb& limb) {
  return absl::Substitute(R"(<inertial pos="$0" mass="$1" diaginertia="$2"/>)", Text(limb.center),
                          limb.mass, Text(limb.inertia));
}

}  // namespace

std::string JointName(int joint) {
  return absl::StrCat(kLegNames[joint / 3], "_", Limbs(0)[joint % 3].name, "_joint");
}
std::string FootName(int leg) { return absl::StrCat(kLegNames[leg], "_foot"); }
Vec2 RestingFoot(int leg) { return {Forward(leg) * kHipX, Left(leg) * (kHipY + kThighY)}; }

std::string QuadrupedUrdf() {
  std::string xml =
      absl::StrCat("<?xml version=\"1.0\"?>\n<robot name=\"quadruped\">\n",
                   UrdfLink("trunk", Trunk()), "  <link name=\"imu_link\"/>\n",
                   UrdfJoint("trunk", "imu_link", Vec3(kImuInTrunk.data()), Vec3::Zero()));
  for (int leg = 0; leg < kLegs; ++leg) {
    std::string parent = "trunk";
    for (const Limb& limb : Limbs(leg)) {
      const std::string name = absl::StrCat(kLegNames[leg], "_", limb.name);
      absl::StrAppend(&xml, UrdfLink(name, limb), UrdfJoint(parent, name, limb.origin, limb.axis));
      parent = name;
    }
    absl::SubstituteAndAppend(&xml, R"(  <link name="$0">
    <collision><geometry><sphere radius="$1"/></geometry></collision>
  </link>
)",
                              FootName(leg), kFootRadius);
    xml += UrdfJoint(parent, FootName(leg), {0, 0, -kLimbLength}, Vec3::Zero());
  }
  return xml + "</robot>\n";
}

std::string QuadrupedMjcf(const World& world, const Variation& variation) {
  // The ground has priority, so that its friction and softness are the contact's. A foot sinks by
  // some millimetres.
  const auto& [contact_time_s, firm_friction] = variation.ground;
  const Build& build = variation.build;
  std::string xml = absl::Substitute(R"(<mujoco><compiler angle="radian"/>
<option timestep="$0" cone="elliptic" impratio="10" gravity="0 0 -9.80665"/><size nconmax="50" njmax="200"/>
<default><geom solref="$2 1"/></default>
<worldbody><geom type="plane" size="0 0 1" priority="1" friction="$1" contype="0"/>)",
                                     kPhysicsStep, firm_friction, contact_time_s);
  for (const Box& box : world.boxes) {
    if (!box.friction) continue;
    const Eigen::Quaterniond turn = box.Orientation();
    absl::SubstituteAndAppend(
        &xml,
        R"(<geom type="box" pos="$0" size="$1" quat="$2" priority="1" friction="$3" contype="0"/>)",
        Text(box.center), Text(box.half_size), absl::StrCat(turn.w(), " ", Text(turn.vec())),
        *box.friction == kFirmFriction ? firm_friction : *box.friction);
  }
  absl::SubstituteAndAppend(&xml, R"(<body name="trunk"><freejoint/>$0<site name="imu" pos="$1"/>)",
                            MjcfInertial(Trunk()), Text(Vec3(kImuInTrunk.data())));
  std::string motors;
  for (int leg = 0; leg < kLegs; ++leg) {
    int joint = 3 * leg;
    for (const Limb& limb : Limbs(leg)) {
      // The URDF knows nothing of the rotors' inertia or the joints' damping, as on a real robot.
      absl::SubstituteAndAppend(
          &xml, R"(<body pos="$0"><joint name="$1" axis="$2" armature="0.003" damping="0.02"/>$3)",
          Text(limb.origin + build.link_errors[leg][joint % 3]), JointName(joint), Text(limb.axis),
          MjcfInertial(limb));
      absl::SubstituteAndAppend(&motors,
                                R"(<motor joint="$0" ctrllimited="true" ctrlrange="-$1 $1"/>)",
                                JointName(joint++), kMaxTorque);
    }
    absl::SubstituteAndAppend(
        &xml,
        R"(<geom name="$0" size="$1" pos="$2" conaffinity="0"/><site name="$0" pos="$2"/></body></body></body>)",
        FootName(leg), kFootRadius + build.foot_radius_error,
        Text(Vec3(0, 0, -kLimbLength) + build.link_errors[leg][3]));
  }
  return absl::StrCat(xml, "</body></worldbody><actuator>", motors, "</actuator></mujoco>");
}

}  // namespace surefoot::sim
