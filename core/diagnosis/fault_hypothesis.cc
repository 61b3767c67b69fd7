#include "core/diagnosis/fault_hypothesis.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/diagnosis/advice.h"

namespace surefoot::diagnosis {
namespace {

using Joints = decltype(FaultHypothesis::reversed);

// The 23 other ways to mount a box squarely.
void AddImuRotations(std::vector<FaultHypothesis>& hypotheses) {
  for (int first = 0; first < 6; ++first) {
    for (int second = 0; second < 6; ++second) {
      if (first % 3 == second % 3 || (first == 0 && second == 1)) continue;
      const Vector3 x = (first < 3 ? 1 : -1) * Vector3::Unit(first % 3);
      const Vector3 y = (second < 3 ? 1 : -1) * Vector3::Unit(second % 3);
      hypotheses.emplace_back().rotation << x, y, x.cross(y);
    }
  }
}

// Left for right, or front for rear, if the robot is symmetric about that axis of its IMU.
std::optional<FootOrder> Mirror(const robot::Robot& robot, std::span<const Vector3> feet,
                                int axis) {
  constexpr double kNearM = 0.08;
  double middle = 0;
  for (const Vector3& foot : feet) middle += foot[axis] / static_cast<double>(feet.size());
  FootOrder order = kSameFeet;
  for (size_t i = 0; i < feet.size(); ++i) {
    Vector3 image = feet[i];
    image[axis] = 2 * middle - image[axis];
    const auto miss = [&](const Vector3& foot) { return (foot - image).norm(); };
    const size_t twin = feet.size() == 2 && axis == 0
                            ? 1 - i
                            : std::ranges::min_element(feet, {}, miss) - feet.begin();
    if (twin == i || (feet.size() == 2 ? axis > 0 : miss(feet[twin]) > kNearM) ||
        robot.legs[twin].segments.size() != robot.legs[i].segments.size())
      return std::nullopt;
    order[i] = static_cast<uint8_t>(twin);
  }
  return order;
}

// For these legs: each of their joints alike, all of them, and all but the hips' first.
void AddReversals(const robot::Robot& robot, std::bitset<kMaxFeet> legs,
                  std::vector<FaultHypothesis>& hypotheses) {
  std::vector<Joints> alike;
  for (size_t i = 0; i < robot.legs.size(); ++i) {
    const std::vector<robot::Segment>& segments = robot.legs[i].segments;
    alike.resize(std::max(alike.size(), segments.size()));
    for (size_t k = 0; legs[i] && k < segments.size(); ++k) {
      if (static_cast<size_t>(segments[k].joint) < Joints().size()) alike[k].set(segments[k].joint);
    }
  }
  if (alike.empty()) return;
  const Joints all = std::accumulate(alike.begin(), alike.end(), Joints(), std::bit_or());
  alike.insert(alike.end(), {all & ~alike[0], all});
  for (const Joints& joints : alike) {
    if (joints.any() && std::ranges::count(hypotheses, joints, &FaultHypothesis::reversed) == 0)
      hypotheses.push_back({.reversed = joints});
  }
}

std::string Pairs(const FootOrder& order, const std::vector<std::string>& configured,
                  const robot::Robot& robot) {
  std::vector<std::string> pairs = configured;
  for (size_t i = 0; i < robot.legs.size(); ++i) {
    if (i < order[i]) pairs.insert(pairs.end(), {robot.legs[i].foot, robot.legs[order[i]].foot});
  }
  return absl::StrCat("[", absl::StrJoin(pairs, ", "), "]");
}

}  // namespace

std::string LegAdvice(const FaultHypothesis& hypothesis, const LegConfig& config,
                      const robot::Robot& robot) {
  std::vector<std::string> sentences;
  if (hypothesis.joints != kSameFeet) {
    sentences.push_back(
        "the legs agree with the IMU only when swapped in pairs. Set legs.swap_joints: " +
        Pairs(hypothesis.joints, config.swap_joints, robot) +
        (hypothesis.contacts == kSameFeet
             ? "."
             : " and legs.swap_contacts: " +
                   Pairs(hypothesis.contacts, config.swap_contacts, robot) + "."));
  } else if (hypothesis.contacts != kSameFeet) {
    sentences.push_back(
        "feet are raised when they show contact, so their sensors are swapped. Set "
        "legs.swap_contacts: " +
        Pairs(hypothesis.contacts, config.swap_contacts, robot) + ".");
  }
  if (hypothesis.reversed.any()) {
    std::vector<std::string> names;
    for (size_t j = 0; j < robot.joint_names.size(); ++j) {
      const bool already = std::ranges::count(config.reversed_joints, robot.joint_names[j]) > 0;
      if (already != (j < hypothesis.reversed.size() && hypothesis.reversed[j]))
        names.push_back(robot.joint_names[j]);
    }
    sentences.push_back(
        absl::StrCat(sentences.empty() ? "some" : "Some",
                     " joints turn the other way than the URDF's. Set legs.reversed_joints: [",
                     absl::StrJoin(names, ", "), "]."));
  }
  return absl::StrJoin(sentences, " ");
}

std::string ImuAdvice(const FaultHypothesis& hypothesis, const ImuConfig& config) {
  std::vector<std::string> settings;
  // The factors were found along the link's axes, and are set along the samples'.
  const auto scale = [&](const Vector3& factors, const Vector3& configured) {
    const Vector3 turned =
        (config.rotation.transpose() * factors.asDiagonal() * config.rotation).diagonal();
    return TripleText(std::abs(factors.x()) * turned.array().sign() * configured.array());
  };
  const Vector3 gyro_scale = hypothesis.turn_scale * hypothesis.gyro_scale;
  if (!gyro_scale.isOnes())
    settings.push_back("imu.gyro_scale: " + scale(gyro_scale, config.gyro_scale));
  if (!hypothesis.force_signs.isOnes())
    settings.push_back("imu.accelerometer_scale: " +
                       scale(hypothesis.force_signs, config.accelerometer_scale));
  const char* cause = hypothesis.force_signs.isOnes()
                          ? (hypothesis.gyro_scale.minCoeff() < 0
                                 ? "its gyro is negated, by what the legs show. Set "
                                 : "its gyro's scale is wrong, by what the legs show. Check the "
                                   "range that its driver assumes, or set ")
                          : "its accelerometer is negated, by what the legs show. Set ";
  if (!hypothesis.rotation.isIdentity()) {
    settings.push_back("imu.rotation: " + QuaternionText(hypothesis.rotation * config.rotation));
    cause =
        "its axes are not those of robot.imu_link, by what the legs show. Name the right link, or "
        "set ";
  }
  return settings.empty() ? "" : absl::StrCat(cause, absl::StrJoin(settings, " and "), ".");
}

FaultHypothesis FaultHypothesis::Then(const FaultHypothesis& next) const {
  const auto before_rotation = [&](const Vector3& signs) -> Vector3 {
    return rotation.cwiseAbs().transpose() * signs;
  };
  FaultHypothesis both = {
      next.rotation * rotation, gyro_scale.cwiseProduct(before_rotation(next.gyro_scale)),
      turn_scale * next.turn_scale, force_signs.cwiseProduct(before_rotation(next.force_signs)),
      reversed ^ next.reversed};
  for (size_t i = 0; i < kMaxFeet; ++i) {
    both.joints[i] = joints[next.joints[i]];
    both.contacts[i] = contacts[next.contacts[i]];
  }
  both.offset_s = offset_s + next.offset_s;
  return both;
}

std::vector<FaultHypothesis> LikelyFaults(const robot::Robot& robot,
                                          std::span<const Vector3> feet) {
  std::vector<FaultHypothesis> hypotheses;
  for (const double offset_s :
       {0.002, 0.005, 0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.13, 0.16, 0.2}) {
    hypotheses.insert(hypotheses.end(), {{.offset_s = offset_s}, {.offset_s = -offset_s}});
  }
  for (const Vector3& signs :
       {Vector3(-1, 1, 1), Vector3(1, -1, 1), Vector3(1, 1, -1), Vector3(-1, -1, -1)}) {
    hypotheses.insert(hypotheses.end(), {{.gyro_scale = signs}, {.force_signs = signs}});
  }
  // A driver that assumes another range than the gyro's is out by a power of two.
  for (const double factor : {0.5, 2.})
    hypotheses.insert(hypotheses.end(),
                      {{.gyro_scale = Vector3::Constant(factor)}, {.turn_scale = factor}});
  AddImuRotations(hypotheses);
  AddReversals(robot, std::bitset<kMaxFeet>().set(), hypotheses);
  for (size_t i = 0; i < feet.size(); ++i) AddReversals(robot, size_t{1} << i, hypotheses);
  for (int axis = 0; axis < 3; ++axis) {
    const std::optional<FootOrder> mirror = Mirror(robot, feet, axis);
    if (!mirror) continue;
    hypotheses.push_back({.contacts = *mirror});
    if (robot.joint_names.empty()) continue;
    hypotheses.insert(hypotheses.end(),
                      {{.joints = *mirror}, {.joints = *mirror, .contacts = *mirror}});
    std::bitset<kMaxFeet> side;
    for (size_t i = 0; i < feet.size(); ++i) side[i] = feet[i][axis] > feet[(*mirror)[i]][axis];
    AddReversals(robot, side, hypotheses);
    AddReversals(robot, ~side, hypotheses);
  }
  return hypotheses;
}

}  // namespace surefoot::diagnosis
