#include "tests/support/puppet.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/substitute.h"
#include "core/lie/so3.h"
#include "tests/support/textbook.h"

namespace surefoot::testing {
namespace {

constexpr double kStepS = 0.002;

RobotConfig Build(const Puppet& puppet) {
  constexpr std::array kAxes = {"1 0 0", "0 1 0", "0 0 1", "0 0 1", "0 1 0"};
  RobotConfig robot = {"<robot name='puppet'><link name='body'/>", "body"};
  for (int i = 0; i < puppet.feet; ++i) {
    std::string parent = "body";
    for (size_t k = 0; k < kAxes.size(); ++k) {
      const bool last = k + 1 == kAxes.size();
      const std::string link = absl::StrCat("leg", i, "_", k);
      robot.urdf += absl::Substitute(
          "<link name='$0'><inertial><mass value='1'/><inertia ixx='1' ixy='0' ixz='0' iyy='1' "
          "iyz='0' izz='1'/></inertial>$1</link><joint name='$0_joint' type='$2'><parent "
          "link='$3'/><child link='$0'/><axis xyz='$4'/><limit lower='-2' upper='2' effort='1' "
          "velocity='1'/></joint>",
          link, last ? absl::StrCat("<collision>", puppet.collision, "</collision>") : "",
          last    ? puppet.ankle
          : k < 3 ? "prismatic"
                  : "revolute",
          parent, kAxes[k]);
      parent = link;
    }
    robot.feet.push_back(parent);
  }
  robot.urdf += "</robot>";
  return robot;
}

}  // namespace

double Ease(double x) {
  x = std::clamp(x, 0., 1.);
  return x * x * x * (10 + x * (6 * x - 15));
}

Scenario Puppet::Perform() const {
  Scenario scenario = {.config = {.robot = Build(*this)}};
  Dice dice(1);
  const auto velocity = [&](double t) {
    return Vector3((body(t + 1e-4).position - body(t - 1e-4).position) / 2e-4);
  };
  for (int step = 0; step * kStepS < seconds; ++step) {
    const double t = step * kStepS;
    const Stamp stamp = FromSeconds(t);
    const Pose pose = body(t);
    JointSample joints = {stamp};
    ContactSample contact = {stamp};
    for (int i = 0; i < feet; ++i) {
      const PuppetFoot placed = foot(i, t);
      const Vector3 reach = pose.Inverse() * placed.position;
      for (const double value : {reach.x(), reach.y(), reach.z(), placed.yaw, placed.pitch})
        joints.position.push_back(value + dice.Normal(1e-4));
      contact.contact[i] = placed.down;
    }
    const Vector3 rate =
        lie::LogSo3(body(t - kStepS).rotation.transpose() * pose.rotation) / kStepS;
    const Vector3 force =
        body(t - kStepS / 2).rotation.transpose() *
        ((velocity(t) - velocity(t - kStepS)) / kStepS + kStandardGravity * Vector3::UnitZ());
    const Vector3 bias(0.002, -0.003, 0.002 + late_gyro_bias * Ease(t - 2));
    scenario.measurements.insert(
        scenario.measurements.end(),
        {joints, contact,
         ImuSample{stamp, rate + bias + dice.Vector(0.004), force + dice.Vector(0.04)}});
    scenario.truth.push_back({stamp, pose});
    scenario.true_velocity.push_back(velocity(t));
  }
  return scenario;
}

}  // namespace surefoot::testing
