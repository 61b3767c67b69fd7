#include "core/legs/footfall_fit.h"

#include <Eigen/LU>

namespace surefoot::legs {
namespace {

// Five strides of a quadruped: enough to weight all feet equally, and few enough that the ground
// under them is still a plane.
constexpr size_t kFootfalls = 20;

// Bounds on the fit's RMS residual. The first is a noise floor, since no ground is flatter. Above
// the second, the footfalls are not on one plane and the fit is discarded.
constexpr double kLeastMisfitM = 0.001;
constexpr double kMostMisfitM = 0.01;
// A result with a larger standard deviation is discarded. So is a biped's result of over twice this
// size, which is a step in the ground rather than drift.
constexpr double kMostStd = 0.03;

}  // namespace

std::optional<FootfallFit::Observation> FootfallFit::Add(const model::Step& step, const Pose& body,
                                                         const Slopes& slopes) {
  leg_travel_m_ += step.drift.leg_travel_m;
  const bool biped = step.feet.size() <= 2;
  std::optional<Observation> by_sole;
  bool added = false;
  for (size_t i = 0; i < step.feet.size(); ++i) {
    const model::FootStep& foot = step.feet[i];
    Stance& stance = stances_[i];
    if (foot.action == model::FootAction::kHold) {
      // Weight each sample by the inverse variance of the foot's velocity, because the estimate
      // depends most on the samples in which the foot is trusted.
      const double weight = Square(foot.interval) / (foot.random_walk.z() + 1e-12);
      if (!(weight > 0) || (biped && !slopes[i])) continue;
      stance.weight += weight;
      const Vector3 place = body * foot.position;
      const Footfall footfall(place.x(), place.y(), leg_travel_m_, place.z());
      stance.footfall += weight / stance.weight * (footfall - stance.footfall);
      stance.slope += weight / stance.weight * (slopes[i].value_or(stance.slope) - stance.slope);
    } else if (foot.action != model::FootAction::kUnseen && stance.weight > 0) {
      if (biped && last_stances_[i].weight > 0) by_sole = FollowSole(last_stances_[i], stance);
      if (footfalls_.size() >= kFootfalls) footfalls_.PopFront();
      footfalls_.PushBack(stance.footfall);
      last_stances_[i] = std::exchange(stance, {});
      added = true;
    }
  }
  if (biped) return by_sole;
  return added && footfalls_.size() >= kFootfalls ? FitPlane() : std::nullopt;
}

// Between two stances of one foot, the ground rises by their mean slope times the stride. The rest
// of the height change is drift:
//
//   s = (mean slope . stride - height change) / leg travel
//
// A tilt error of the estimate changes the slope and the height alike, and so cancels.
std::optional<FootfallFit::Observation> FootfallFit::FollowSole(const Stance& before,
                                                                const Stance& after) {
  const Footfall change = after.footfall - before.footfall;
  const Eigen::Vector2d stride = change.head<2>();
  const double share = (stride.dot(before.slope + after.slope) / 2 - change[3]) / change[2];
  const double std =
      std::hypot(2 * kLeastMisfitM, stride.dot(after.slope - before.slope) / 2) / change[2];
  if (!(std < kMostStd && std::abs(share) < 2 * kMostStd)) return std::nullopt;
  return Observation{share, std, leg_travel_m_ - std::exchange(seen_at_m_, leg_travel_m_)};
}

std::optional<FootfallFit::Observation> FootfallFit::FitPlane() {
  const auto count = static_cast<double>(footfalls_.size());
  Footfall mean = Footfall::Zero();
  for (size_t i = 0; i < footfalls_.size(); ++i) mean += footfalls_[i] / count;
  Eigen::Matrix4d moments = Eigen::Matrix4d::Zero();
  for (size_t i = 0; i < footfalls_.size(); ++i)
    moments += (footfalls_[i] - mean) * (footfalls_[i] - mean).transpose();
  const Matrix3 inverse = (moments.topLeftCorner<3, 3>() + 1e-9 * Matrix3::Identity()).inverse();
  const Vector3 slopes = inverse * moments.col(3).head<3>();
  const double misfit2 = (moments(3, 3) - slopes.dot(moments.col(3).head<3>())) / (count - 4);
  const double leg_travel_m = leg_travel_m_ - std::exchange(seen_at_m_, leg_travel_m_);
  const double std = std::sqrt((misfit2 + Square(kLeastMisfitM)) * inverse(2, 2));
  if (!(misfit2 < Square(kMostMisfitM) && std < kMostStd)) return std::nullopt;
  // Each footfall is used in `count` successive fits, so the variance is multiplied by `count`.
  return Observation{-slopes[2], std * std::sqrt(count), leg_travel_m};
}

void FootfallFit::Clear() {
  stances_ = last_stances_ = {};
  footfalls_.Clear();
  seen_at_m_ = leg_travel_m_;
}

}  // namespace surefoot::legs
