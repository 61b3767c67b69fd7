#include "core/robot/guess.h"

#include <urdf_model/model.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "core/robot/urdf.h"
#include "core/types.h"

namespace surefoot::robot {
namespace {

// The moving joints above a link, the nearest first.
std::vector<const urdf::Joint*> MovingJoints(std::shared_ptr<const urdf::Link> link) {
  std::vector<const urdf::Joint*> joints;
  for (; link->parent_joint != nullptr; link = link->getParent()) {
    const int type = link->parent_joint->type;
    if (type != urdf::Joint::FIXED && type != urdf::Joint::FLOATING)
      joints.push_back(link->parent_joint.get());
  }
  return joints;
}

// Legs are the largest set of equally long limbs. An arm or a head is the odd one out.
std::vector<std::string> LastLinksOfLegs(const urdf::ModelInterface& model,
                                         const std::set<const urdf::Joint*>& inner_joints) {
  std::map<size_t, std::vector<std::string>> by_length;
  for (const auto& entry : model.links_) {
    std::shared_ptr<const urdf::Link> link = entry.second;
    const std::vector<const urdf::Joint*> joints = MovingJoints(link);
    if (joints.size() < 2 || joints[0] != link->parent_joint.get() ||
        inner_joints.contains(joints[0]))
      continue;
    while (link->child_links.size() == 1) link = link->child_links[0];
    by_length[joints.size()].push_back(link->name);
  }
  std::vector<std::string> feet;
  for (const auto& [length, links] : by_length) {
    if (links.size() >= std::max<size_t>(feet.size(), 2)) feet = links;
  }
  return feet;
}

}  // namespace

RobotGuess GuessRobot(const std::string& urdf) {
  const auto model = ParseUrdf(urdf);
  if (!model.ok()) return {};
  // Lower is likelier: by a rank, and then by the length of the name.
  using Candidate = std::tuple<size_t, size_t, std::string>;
  constexpr std::array kFootWords = {"sole", "foot", "toe", "ankle"};
  std::map<const urdf::Joint*, std::set<Candidate>> feet_by_last_joint;
  std::set<const urdf::Joint*> inner_joints;
  std::set<Candidate> imus;
  RobotGuess guess;
  for (const auto& [name, link] : (*model)->links_) {
    guess.links.push_back(name);
    const std::string lower = absl::AsciiStrToLower(name);
    const std::vector<const urdf::Joint*> joints = MovingJoints(link);
    if (absl::StrContains(lower, "imu")) imus.emplace(joints.size(), name.size(), name);
    if (joints.empty()) continue;
    if (joints[0] == link->parent_joint.get()) guess.moving_joints.push_back(joints[0]->name);
    inner_joints.insert(joints.begin() + 1, joints.end());
    for (size_t rank = 0; rank < kFootWords.size(); ++rank) {
      if (absl::StrContains(lower, kFootWords[rank]))
        feet_by_last_joint[joints[0]].emplace(rank, name.size(), name);
    }
  }
  for (const auto& [joint, candidates] : feet_by_last_joint) {
    if (!inner_joints.contains(joint))
      guess.feet.push_back(std::get<std::string>(*candidates.begin()));
  }
  if (guess.feet.empty()) guess.feet = LastLinksOfLegs(**model, inner_joints);
  std::ranges::sort(guess.feet);
  if (guess.feet.size() > kMaxFeet) guess.feet.clear();
  if (!imus.empty()) guess.imu_link = std::get<std::string>(*imus.begin());
  return guess;
}

}  // namespace surefoot::robot
