#include "core/lidar/extrinsics_fit.h"

#include "core/lie/rotation_fit.h"
#include "core/lie/so3.h"

namespace surefoot::lidar {
namespace {

// The share of the disagreement that may be left.
constexpr double kExtrinsicsShare = 0.2;
constexpr double kLeastEnergy = 0.02;
constexpr double kLeastWrongAngle = 0.25;

}  // namespace

std::optional<Matrix3> FindWrongExtrinsics(std::span<const SeenMotion> all, bool sharp) {
  // Sums over pairs of a motion by dead reckoning and the same by the LiDAR: turns, and everything.
  std::array<Matrix3, 2> correlation = {Matrix3::Zero(), Matrix3::Zero()};
  double energy = 0;
  const auto vote = [&](const Twist& by_reckoning, const Twist& by_lidar, int part) {
    const Vector3 a = by_reckoning.segment<3>(Eigen::Index{3} * part).cast<double>();
    const Vector3 b = by_lidar.segment<3>(Eigen::Index{3} * part).cast<double>();
    for (int sum = part; sum < 2; ++sum) correlation[sum] += a * b.transpose();
    energy += (a.squaredNorm() + b.squaredNorm()) / 2;
  };
  // A scan that is not sharp blurs and delays the rocking, which then looks like a rotation.
  const size_t group = sharp ? 1 : kStride;
  for (size_t i = 0; i + group <= all.size(); i += group) {
    const std::span<const SeenMotion> motions = all.subspan(i, group);
    const Twist reckoned = SumOf(motions, &SeenMotion::reckoned);
    const Twist seen = SumOf(motions, &SeenMotion::twist);
    vote(reckoned, seen, 0);
    if (motions.front().has_legs) vote(reckoned, seen, 1);
  }
  // The rotation that best lays one set of motions on the other. The small pull towards none
  // settles any axis that the motions leave open.
  const Matrix3 turn =
      lie::FitRotation(correlation[1] + (sharp ? 1e-3 : 3e-2) * energy * Matrix3::Identity())
          .rotation;
  const auto agreement = [&](int sum) { return (turn.transpose() * correlation[sum]).trace(); };
  if (energy < kLeastEnergy * static_cast<double>(group) ||
      lie::LogSo3(turn).norm() < kLeastWrongAngle ||
      !(energy - agreement(1) < kExtrinsicsShare * (energy - correlation[1].trace())) ||
      (sharp && agreement(0) < correlation[0].trace()))
    return std::nullopt;
  return turn;
}

}  // namespace surefoot::lidar
