#include "core/legs/leg_calibration.h"

#include <algorithm>
#include <span>

#include "core/base/spelling.h"
#include "core/base/status.h"

namespace surefoot::legs {
namespace {

using Names = std::vector<std::string>;
using Swaps = std::vector<std::pair<size_t, size_t>>;

absl::StatusOr<size_t> IndexOf(const std::string& name, const Names& names, const char* key) {
  const auto found = std::ranges::find(names, name);
  if (found == names.end())
    return base::BadInput(key, ": the legs have no '", name, "'.", base::DidYouMean(name, names));
  return found - names.begin();
}

absl::StatusOr<Swaps> PairsOf(const Names& listed, const Names& feet, const char* key) {
  if (listed.size() % 2 != 0)
    return base::BadInput(key, ": it lists an odd number of feet. List them in pairs.");
  Swaps pairs(listed.size() / 2);
  for (size_t i = 0; i < pairs.size(); ++i) {
    SUREFOOT_ASSIGN_OR_RETURN(pairs[i].first, IndexOf(listed[2 * i], feet, key));
    SUREFOOT_ASSIGN_OR_RETURN(pairs[i].second, IndexOf(listed[2 * i + 1], feet, key));
  }
  return pairs;
}

template <typename Values>
void Swap(const Swaps& swaps, Values& values) {
  for (const auto& [a, b] : swaps) {
    if (std::max(a, b) < values.size()) std::swap(values[a], values[b]);
  }
}

void Scale(std::span<const double> scales, std::span<double> values) {
  for (size_t j = 0; j < std::min(scales.size(), values.size()); ++j) values[j] *= scales[j];
}

}  // namespace

absl::StatusOr<LegCalibration> LegCalibration::Create(const Config& config,
                                                      const robot::Robot& robot) {
  const double radians = config.legs.joint_unit == AngleUnit::kDegrees ? kRadiansPerDegree : 1;
  LegCalibration result;
  result.position_scale_.resize(robot.joint_names.size());
  const auto set_units = [&](const robot::Leg& way) {
    for (const robot::Segment& segment : way.segments)
      result.position_scale_[segment.joint] = segment.prismatic ? 1 : radians;
  };
  std::ranges::for_each(robot.legs, set_units);
  std::ranges::for_each(robot.mounts.values, set_units);
  set_units(robot.base);
  result.effort_scale_.assign(robot.joint_names.size(), 1);
  for (const std::string& joint : config.legs.reversed_joints) {
    SUREFOOT_ASSIGN_OR_RETURN(const size_t index,
                              IndexOf(joint, robot.joint_names, "legs.reversed_joints"));
    result.position_scale_[index] = -std::abs(result.position_scale_[index]);
    result.effort_scale_[index] = -1;
  }
  result.velocity_scale_ = result.position_scale_;
  for (const std::string& joint : config.legs.reversed_rates) {
    SUREFOOT_ASSIGN_OR_RETURN(const size_t index,
                              IndexOf(joint, robot.joint_names, "legs.reversed_rates"));
    result.velocity_scale_[index] = -result.position_scale_[index];
  }
  const std::vector<double>& offsets = config.legs.joint_offsets;
  if (offsets.size() != config.legs.offset_joints.size()) {
    return base::BadInput("legs.joint_offsets: it has ", offsets.size(),
                          " numbers, and legs.offset_joints ", config.legs.offset_joints.size(),
                          " names. Give a number for each name.");
  }
  for (size_t i = 0; i < offsets.size(); ++i) {
    SUREFOOT_ASSIGN_OR_RETURN(const size_t index, IndexOf(config.legs.offset_joints[i],
                                                          robot.joint_names, "legs.offset_joints"));
    if (!(std::abs(offsets[i]) <= 2 * std::numbers::pi))
      return base::BadInput("legs.joint_offsets: ", offsets[i],
                            " is more than a turn. Give it in rad or m.");
    result.offsets_.emplace_back(index, offsets[i]);
  }

  SUREFOOT_ASSIGN_OR_RETURN(
      result.contact_swaps_,
      PairsOf(config.legs.swap_contacts, config.robot.feet, "legs.swap_contacts"));
  SUREFOOT_ASSIGN_OR_RETURN(
      const Swaps legs, PairsOf(config.legs.swap_joints, config.robot.feet, "legs.swap_joints"));
  for (const auto& pair : legs) {
    const std::vector<robot::Segment>& a = robot.legs[pair.first].segments;
    const std::vector<robot::Segment>& b = robot.legs[pair.second].segments;
    if (a.size() != b.size() || a.empty())
      return base::BadInput(
          "legs.swap_joints: the legs of a pair must have joints, and as many each. Check the "
          "pairs.");
    for (size_t k = 0; k < a.size(); ++k) result.joint_swaps_.emplace_back(a[k].joint, b[k].joint);
  }
  return result;
}

void LegCalibration::Apply(JointSample& sample) const {
  for (JointValues* values : {&sample.position, &sample.velocity, &sample.effort})
    Swap(joint_swaps_, *values);
  Scale(position_scale_, sample.position);
  for (const auto& [joint, offset] : offsets_) {
    if (joint < sample.position.size()) sample.position[joint] += offset;
  }
  Scale(velocity_scale_, sample.velocity);
  Scale(effort_scale_, sample.effort);
}

void LegCalibration::Apply(ContactSample& sample) const { Swap(contact_swaps_, sample.contact); }

void LegCalibration::Apply(ForceSample& sample) const { Swap(contact_swaps_, sample.force); }

}  // namespace surefoot::legs
