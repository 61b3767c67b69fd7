#include "client/logs/ros/leg_topics.h"

#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "client/logs/ros/motor_order.h"
#include "core/robot/guess.h"

namespace surefoot::ros {
namespace {

bool NamesItsJoints(const TopicInfo& topic) {
  return LayoutOf(topic.type) == nullptr || topic.Has(Field::kJointNames);
}

Names ListOf(const google::protobuf::RepeatedPtrField<std::string>& names) {
  return {names.begin(), names.end()};
}

// The efforts that its first message has beyond one for each name.
size_t SpareEffortsIn(const Catalogue& catalogue, const TopicInfo& topic) {
  v1::Measurement first;
  catalogue.Peek(topic, 1,
                 [&](const files::RawMessage& raw) { AllJointsDecoder(topic.type)(raw, first); });
  return std::max(first.joints().effort_size() - first.joints().names_size(), 0);
}

// Each foot's topic is the one with the foot's name in it, or the start of that name.
absl::Status FindWrenches(const Catalogue& catalogue, const v1::SessionConfig& config,
                          TopicPlan& plan) {
  const TopicList all = catalogue.OfType({"geometry_msgs/WrenchStamped"});
  Names names = ListOf(config.log().foot_topics());
  const Names feet = ListOf(config.robot().feet());
  const v1::ContactConfig::Source source = config.contact().source();
  if (source == v1::ContactConfig::TORQUES || source == v1::ContactConfig::KINEMATICS ||
      (all.empty() && names.empty()))
    return absl::OkStatus();
  for (size_t i = 0; config.log().foot_topics().empty() && i < feet.size(); ++i) {
    const std::string foot = absl::AsciiStrToLower(feet[i]);
    for (const std::string& part : {foot, "/" + foot.substr(0, foot.find('_'))}) {
      TopicList matches = all;
      std::erase_if(matches, [&](const TopicInfo* topic) {
        return !absl::StrContains(absl::AsciiStrToLower(topic->name), part);
      });
      if (matches.size() == 1 && names.size() == i) names.push_back(matches[0]->name);
    }
  }
  if (names.size() != feet.size()) {
    return base::BadInput(catalogue.name,
                          ": which wrench is which foot's is unclear. Set log.foot_topics, in the "
                          "order of robot.feet, from: ",
                          NamesOf(all), "; or set contact.source: torques.");
  }
  for (std::string& name : names) {
    SUREFOOT_ASSIGN_OR_RETURN(const TopicInfo* topic,
                              catalogue.Choose(all, name.empty() ? " " : name, "log.foot_topics"));
    name = topic->name;
  }
  plan.wrenches = std::move(names);
  return absl::OkStatus();
}

// Nothing if the topic does not show contact itself.
std::optional<Decoder> ContactDecoder(const Catalogue& catalogue, const TopicInfo& topic,
                                      const Names& sent, const v1::SessionConfig& config) {
  const Names feet = ListOf(config.robot().feet());
  const Names feet_as_sent = logs::NamesInLog(feet, config.log());
  if (topic.Has(Field::kFootStates)) return FootStatesDecoder(feet_as_sent);
  Names force_feet = ListOf(config.log().force_feet());
  if (force_feet.empty() && !NamesItsJoints(topic))
    force_feet = {"FR_foot", "FL_foot", "RR_foot", "RL_foot"};
  const std::vector<size_t> slots = SlotsOf(feet, force_feet);
  const bool has_slots = slots.size() == feet.size();
  if (topic.Has(Field::kFootForces) && has_slots) return FootForcesDecoder(slots);
  if (!NamesItsJoints(topic)) return std::nullopt;
  if (SlotsOf(feet, sent).size() == feet.size())
    return NamedEffortsDecoder(topic.type, feet_as_sent);
  if (has_slots && SpareEffortsIn(catalogue, topic) == force_feet.size())
    return SpareEffortsDecoder(topic.type, slots);
  return std::nullopt;
}

}  // namespace

absl::StatusOr<Names> JointsIn(const Catalogue& catalogue, const TopicInfo& topic,
                               const v1::SessionConfig& config) {
  SUREFOOT_ASSIGN_OR_RETURN(const robot::Robot robot, logs::RobotOf(config));
  if (!NamesItsJoints(topic)) {
    return config.log().motor_joints().empty()
               ? MotorOrder(*LayoutOf(topic.type), robot, config.robot().urdf())
               : ListOf(config.log().motor_joints());
  }
  std::set<std::string> names;
  const Decoder decode = AllJointsDecoder(topic.type);
  catalogue.Peek(topic, 1000, [&](const files::RawMessage& raw) {
    v1::Measurement message;
    decode(raw, message);
    names.insert(message.joints().names().begin(), message.joints().names().end());
  });
  return logs::NamesInUrdf({names.begin(), names.end()}, config.log());
}

std::vector<size_t> SlotsOf(const Names& names, const Names& all) {
  std::vector<size_t> slots;
  for (const std::string& name : names) {
    const auto slot = std::ranges::find(all, name);
    if (slot == all.end()) break;
    slots.push_back(slot - all.begin());
  }
  return slots;
}

absl::Status PlanLegs(const Catalogue& catalogue, const TopicInfo& topic, const Names& sent,
                      const v1::SessionConfig& config, TopicPlan& plan) {
  SUREFOOT_ASSIGN_OR_RETURN(const robot::Robot robot, logs::RobotOf(config));
  const Names& joints = robot.joint_names;
  const std::vector<size_t> slots = SlotsOf(joints, sent);
  if (const Layout* layout = LayoutOf(topic.type);
      sent.empty() && layout != nullptr && layout->definition.empty()) {
    return base::BadInput(catalogue.name, ", ", topic.name, ": a ", topic.type,
                          " can be read only with its definition. Record it to MCAP or a ROS 1 "
                          "bag, or publish a JointState.");
  }
  if (slots.size() < joints.size()) {
    const std::string& joint = joints[slots.size()];
    return NamesItsJoints(topic)
               ? base::BadInput(catalogue.name, ", ", topic.name, ": it has no joint '", joint,
                                "'. Pair its names with the URDF's in log.joint_names. It has: ",
                                absl::StrJoin(sent, ", "), ".")
               : base::BadInput(catalogue.name, ", ", topic.name, ": which motor is '", joint,
                                "' is unknown. List the motors' joints in log.motor_joints.");
  }
  const std::optional<Decoder> contact = ContactDecoder(catalogue, topic, sent, config);
  if (contact && (config.log().foot_topics().empty() || !NamesItsJoints(topic))) {
    plan.lanes.push_back({Sensor::kLegs, topic.name, *contact});
  } else if (NamesItsJoints(topic)) {
    SUREFOOT_RETURN_IF_ERROR(FindWrenches(catalogue, config, plan));
  }
  if (NamesItsJoints(topic)) {
    plan.lanes.push_back(
        {Sensor::kLegs, topic.name,
         NamedJointsDecoder(topic.type, logs::NamesInLog(joints, config.log()), joints)});
  } else {
    const bool from_the_end =
        LayoutOf(topic.type)->legs_come_last && config.log().motor_joints().empty();
    plan.lanes.push_back(
        {Sensor::kLegs, topic.name, MotorsDecoder(joints, slots, from_the_end ? sent.size() : 0)});
    Names in_urdf = sent;
    const Names moving = robot::GuessRobot(config.robot().urdf()).moving_joints;
    std::erase_if(in_urdf,
                  [&](const std::string& name) { return std::ranges::count(moving, name) == 0; });
    plan.name_motors =
        MotorsDecoder(in_urdf, SlotsOf(in_urdf, sent), from_the_end ? sent.size() : 0);
  }
  return absl::OkStatus();
}

}  // namespace surefoot::ros
