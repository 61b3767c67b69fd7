#include "core/odometry/pose_noise.h"

#include <algorithm>
#include <utility>

// The prediction's own error is smooth, so it drops out of the change of the miss. With a jitter of
// variance j and a walk of w, that change has a variance of 6 j + 2 w, and its covariance with the
// one before is -4 j - w.

namespace surefoot::odometry {
namespace {

constexpr int kPosesRemembered = 100;
constexpr int kWeightOfFirstGuess = 2;

// One wild pose counts for no more than three deviations.
constexpr double kMostRatio = 9;

// A stamp that is out by a millisecond does this much to the pose of a body that trots.
constexpr double kLeastRotationStd = 1e-3;
constexpr double kLeastTranslationStd = 1e-3;

// The walk is a small difference of two means, of which this share may be chance.
constexpr double kChanceShare = 0.2;

Vector6 Spread(const Eigen::Vector2d& pair) {
  return (Vector6() << Vector3::Constant(pair[0]), Vector3::Constant(pair[1])).finished();
}

}  // namespace

void PoseNoise::Learn(const Vector6& miss) {
  const std::optional<Vector6> before = std::exchange(last_miss_, miss);
  if (!before) return;
  count_ = std::min(count_ + 1, kPosesRemembered);
  const double gain = 1. / (count_ + kWeightOfFirstGuess);
  const Vector6 most = 6 * kMostRatio * jitter();
  Vector6 change = miss - *before;
  for (int i = 0; i < 2; ++i) {
    auto part = change.segment<3>(3 * i);
    if (const double size = part.squaredNorm() / 3; size > most[3 * i])
      part *= std::sqrt(most[3 * i] / size);
    if (!last_change_) continue;
    square_[i] += gain * (part.squaredNorm() / 3 - square_[i]);
    product_[i] += gain * (part.dot(last_change_->segment<3>(3 * i)) / 3 - product_[i]);
  }
  last_change_ = change;
}

Vector6 PoseNoise::jitter() const {
  return Spread(
      (square_ / 6)
          .cwiseMax(Eigen::Vector2d(Square(kLeastRotationStd), Square(kLeastTranslationStd))));
}

Vector6 PoseNoise::walk() const {
  return Spread(((2 - kChanceShare) * square_ + 3 * product_).cwiseMax(0));
}

}  // namespace surefoot::odometry
