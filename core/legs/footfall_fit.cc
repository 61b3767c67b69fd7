#include "core/legs/footfall_fit.h"

#include <Eigen/LU>

namespace surefoot::legs {
namespace {

// Five strides of a quadruped: enough for each foot to count alike, and few enough to be a plane.
constexpr size_t kFootfalls = 20;

// No floor is flatter than the first, and footfalls rougher than the second are not on one plane.
constexpr double kLeastMisfitM = 0.001;
constexpr double kMostMisfitM = 0.006;
// A biped that walks straight on shows no more than this.
constexpr double kMostStd = 0.03;

}  // namespace

std::optional<FootfallFit::Seen> FootfallFit::Add(const model::Step& step, const Pose& body) {
  effort_m_ += step.drift.effort_m;
  bool added = false;
  for (size_t i = 0; i < step.feet.size(); ++i) {
    const model::FootStep& foot = step.feet[i];
    if (foot.action == model::FootAction::kHold) {
      // The estimate rests on the moments in which the foot is trusted, so those are its footfall.
      const Vector3 place = body * foot.position;
      const double weight = Square(foot.interval) / (foot.random_walk.z() + 1e-12);
      weights_[i] += weight;
      if (weight > 0)
        stances_[i] += weight / weights_[i] *
                       (Footfall(place.x(), place.y(), effort_m_, place.z()) - stances_[i]);
    } else if (foot.action != model::FootAction::kUnseen && std::exchange(weights_[i], 0) > 0) {
      if (footfalls_.size() >= kFootfalls) footfalls_.PopFront();
      footfalls_.PushBack(stances_[i]);
      added = true;
    }
  }
  return added && footfalls_.size() >= kFootfalls ? Fit() : std::nullopt;
}

std::optional<FootfallFit::Seen> FootfallFit::Fit() {
  const auto count = static_cast<double>(footfalls_.size());
  Footfall mean = Footfall::Zero();
  for (size_t i = 0; i < footfalls_.size(); ++i) mean += footfalls_[i] / count;
  Eigen::Matrix4d moments = Eigen::Matrix4d::Zero();
  for (size_t i = 0; i < footfalls_.size(); ++i)
    moments += (footfalls_[i] - mean) * (footfalls_[i] - mean).transpose();
  const Matrix3 inverse = (moments.topLeftCorner<3, 3>() + 1e-9 * Matrix3::Identity()).inverse();
  const Vector3 slopes = inverse * moments.col(3).head<3>();
  const double misfit2 = (moments(3, 3) - slopes.dot(moments.col(3).head<3>())) / (count - 4);
  const double effort_m = effort_m_ - std::exchange(seen_at_m_, effort_m_);
  const double std = std::sqrt((misfit2 + Square(kLeastMisfitM)) * inverse(2, 2));
  if (!(misfit2 < Square(kMostMisfitM) && std < kMostStd)) return std::nullopt;
  // Each footfall is in so many fits.
  return Seen{-slopes[2], std * std::sqrt(count), effort_m};
}

void FootfallFit::Clear() {
  weights_.fill(0);
  footfalls_.Clear();
  seen_at_m_ = effort_m_;
}

}  // namespace surefoot::legs
