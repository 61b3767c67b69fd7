#include "core/pose/pose_noise.h"

#include "core/lie/so3.h"

namespace surefoot::pose {
namespace {

// For poses that state no accuracy: that of a marker which a camera sees from a metre or two.
constexpr double kUnstatedStdM = 0.02;
constexpr double kUnstatedRotationStd = 0.02;
// A stamp that is out by a millisecond does this much to the pose of a body that trots.
constexpr double kLeastPoseStdM = 0.001;
constexpr double kLeastPoseRotationStd = 0.002;

// Over a longer step, dead reckoning's own error would pass for noise.
constexpr Stamp kLongestNoiseStep = std::chrono::milliseconds(250);

// The variance is a mean over so many steps, of which a wild one counts as this many times the
// variance in use.
constexpr double kStepsOfAVariance = 20;
constexpr double kMostVariances = 6;
constexpr double kStepsToBelieve = 5;

}  // namespace

void PoseNoise::Measured::Add(const Vector3& miss, double std) {
  // Three axes, of two poses.
  const double sample = std::min(miss.squaredNorm() / 6, kMostVariances * Square(std));
  steps = std::min(steps + 1, kStepsOfAVariance);
  variance += (sample - variance) / steps;
}

double PoseNoise::Measured::StdFor(double stated, double unstated, double least) const {
  const double assumed = stated > 0 ? stated : steps < kStepsToBelieve ? unstated : 0;
  return std::max({assumed, std::sqrt(variance), least});
}

double PoseNoise::PositionStd(double stated) const {
  return position_.StdFor(stated, kUnstatedStdM, kLeastPoseStdM);
}

double PoseNoise::RotationStd(double stated) const {
  return rotation_.StdFor(stated, kUnstatedRotationStd, kLeastPoseRotationStd);
}

void PoseNoise::Add(const model::WorldPose& seen, const Pose& reckoned,
                    const Matrix3& world_from_track) {
  const std::optional<Last> last = std::exchange(last_, Last{seen, reckoned});
  if (!last || seen.stamp - last->seen.stamp > kLongestNoiseStep) return;
  position_.Add(
      seen.position - last->seen.position -
          world_from_track * (reckoned * seen.lever_arm - last->reckoned * last->seen.lever_arm),
      seen.position_std);
  if (!seen.attitude || !last->seen.attitude) return;
  const Matrix3 turn = last->seen.attitude->transpose() * *seen.attitude;
  rotation_.Add(
      lie::LogSo3(turn.transpose() * last->reckoned.rotation.transpose() * reckoned.rotation),
      seen.attitude_std);
}

}  // namespace surefoot::pose
