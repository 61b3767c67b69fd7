#include "client/calibrate/geometry.h"

#include <Eigen/LU>

#include "client/calibrate/misfit.h"
#include "core/base/status.h"

namespace surefoot::calibrate {
namespace {

constexpr double kRadiusStdM = 0.01;
constexpr double kOffsetStd = 0.015;
// One walk shows the shares of its drift no better than this.
constexpr double kShareStd = 0.001;
constexpr double kBetterShare = 0.9;

// The offsets of each leg, and then the radius.
constexpr int kRadius = kMaxFeet * kMostJoints;
using Changes = Eigen::Matrix<double, kRadius + 1, 1>;
using Gains = Eigen::Matrix<double, 3, kRadius + 1>;

Changes Gather(const Legs& legs, bool stds) {
  Changes all;
  for (Eigen::Index i = 0; i < kMaxFeet; ++i)
    all.segment<kMostJoints>(i * kMostJoints) = stds ? legs.offsets[i].std : legs.offsets[i].change;
  all[kRadius] = (stds ? legs.common.std : legs.common.change)[Legs::kRadius];
  return all;
}

// Of Overshoot. Where a foot seems to move, the body is taken to have moved the other way.
Gains GainsOf(const robot::Robot& robot, const Legs& legs, const Path& path) {
  Gains gains = Gains::Zero();
  double walked = 1e-9;
  for (const Hold& hold : legs.holds) {
    const auto& [first, second] = hold.ends;
    if (!path.Covers(first.stamp) || !path.Covers(second.stamp)) continue;
    const Pose from = path.At(first.stamp);
    const Pose to = path.At(second.stamp);
    const Matrix3 axes = AxesOf(to.position - from.position);
    gains.middleCols<kMostJoints>(Eigen::Index{hold.leg} * kMostJoints) -=
        axes * (to.rotation * second.by_joints - from.rotation * first.by_joints);
    gains.col(kRadius) += axes * RollOf(hold, robot, path).second;
    walked += axes.row(0).squaredNorm();
  }
  return gains / walked;
}

// Calls `visit` with each joint's place in legs.offset_joints, which it extends, and in Changes.
template <typename Visit>
void ForEachJoint(const robot::Robot& robot, LegConfig& config, Visit visit) {
  std::vector<std::string>& names = config.offset_joints;
  for (size_t i = 0; i < robot.legs.size(); ++i) {
    auto index = static_cast<Eigen::Index>(i * kMostJoints);
    for (const int joint : OwnJoints(robot.legs[i])) {
      const size_t place = std::ranges::find(names, robot.joint_names[joint]) - names.begin();
      if (place == names.size()) names.push_back(robot.joint_names[joint]);
      config.joint_offsets.resize(names.size());
      visit(place, index++);
    }
  }
}

Config Changed(Config config, const robot::Robot& robot, const Changes& changes) {
  ForEachJoint(robot, config.legs, [&](size_t place, Eigen::Index index) {
    config.legs.joint_offsets[place] += changes[index];
  });
  if (robot.legs[0].shape.kind == robot::FootShape::Kind::kBall)
    config.robot.foot_radius = std::max(0., robot.legs[0].shape.radius + changes[kRadius]);
  return config;
}

}  // namespace

void AskGeometry(const robot::Robot& robot, Legs& legs) {
  if (robot.legs[0].shape.kind == robot::FootShape::Kind::kBall)
    legs.common.std[Legs::kRadius] = kRadiusStdM;
  for (size_t i = 0; i < robot.legs.size(); ++i)
    legs.offsets[i].std.head(std::ssize(OwnJoints(robot.legs[i]))).setConstant(kOffsetStd);
}

absl::Status TakeGeometry(const Walk& walk, const robot::Robot& robot, const Legs& legs,
                          const Path& path, Config& config, Result& result) {
  const auto run = [&](const Changes& changes) {
    return RunPass(walk, Changed(config, robot, changes), {.lidar = false, .gps = false});
  };
  Legs asked;
  AskGeometry(robot, asked);
  const Gains gains = GainsOf(robot, legs, path);
  const Gains spread = gains * Gather(asked, true).cwiseAbs2().asDiagonal();
  const Matrix3 inverse =
      (spread * gains.transpose() + Square(kShareStd) * Matrix3::Identity()).inverse();

  Result::Misfit drift = {"drift on legs alone"};
  std::optional<Changes> best;
  for (const Changes& start : {Changes(Changes::Zero()), Gather(legs, false)}) {
    SUREFOOT_ASSIGN_OR_RETURN(const Pass before, run(start));
    if (drift.before == 0) drift.after = drift.before = PassMisfit(before, path);
    const Changes trimmed = start - spread.transpose() * (inverse * Overshoot(before, path));
    SUREFOOT_ASSIGN_OR_RETURN(const Pass after, run(trimmed));
    const double misfit = PassMisfit(after, path);
    if (misfit < kBetterShare * drift.after)
      std::tie(best, drift.after) = std::pair(trimmed, misfit);
  }
  if (!best) {
    result.notes.emplace_back(
        "Encoder offsets and the foot's radius are left as they were, since no others lower the "
        "legs' drift.");
    return absl::OkStatus();
  }
  result.misfits.push_back(drift);
  config = Changed(config, robot, *best);
  const Changes stds =
      (Gather(legs, true).cwiseAbs2() + (*best - Gather(legs, false)).cwiseAbs2()).cwiseSqrt();
  Result::Found& offsets = result.found["legs.joint_offsets"] = {
      std::vector(config.legs.joint_offsets.size(), 0.), "", true};
  ForEachJoint(robot, config.legs,
               [&](size_t place, Eigen::Index index) { offsets.std[place] = stds[index]; });
  if (stds[kRadius] > 0) result.found["robot.foot_radius"] = {{stds[kRadius]}, "", true};
  return absl::OkStatus();
}

}  // namespace surefoot::calibrate
