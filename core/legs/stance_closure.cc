#include "core/legs/stance_closure.h"

namespace surefoot::legs {
namespace {

// Standard deviations of the time at which contact is detected, and of the ground's height under a
// foot.
constexpr double kContactTimeStdS = 0.002;
constexpr double kSurfaceStdM = 0.002;
// In a longer stance the foot settles, so the ordinary stance update is better than the closure:
// the foot may lift off before the ground has sprung back. A stance of under a third of this is a
// bounce, and is ignored.
constexpr double kSettledS = 0.1;

}  // namespace

void StanceClosure::Add(double rise_m, const model::State& predicted, const model::Step& step,
                        model::FootStep& foot) {
  if (!(foot.interval > 0)) return;
  const double speed = rise_m / foot.interval;
  if (foot.action == model::FootAction::kHold) {
    if (seconds_) *seconds_ += foot.interval;
    rise_m_ += rise_m;
    return;
  }
  // The fraction of this interval that came after the touchdown or lift-off. On average that event
  // is half way through the interval, and is detected about a millisecond late.
  const double share_after = std::min(0.5 + kContactTimeStdS / 2 / foot.interval, 1.);
  if (seconds_ > kSettledS / 3 && landing_speed_ < 0) {
    *seconds_ += (1 - share_after) * foot.interval;
    rise_m_ += (1 - share_after) * rise_m;
    Close(speed, predicted, step, foot);
  }
  const bool lands = foot.action == model::FootAction::kLand;
  seconds_ = lands ? std::optional(share_after * foot.interval) : std::nullopt;
  rise_m_ = share_after * rise_m;
  landing_speed_ = speed;
}

void StanceClosure::Close(double speed, const model::State& predicted, const model::Step& step,
                          model::FootStep& foot) const {
  const double seconds = seconds_.value_or(0);
  const double time_std = std::hypot(kContactTimeStdS, foot.interval / std::sqrt(12.));
  const double rise_std = std::hypot(kSurfaceStdM, time_std * landing_speed_, time_std * speed);
  // The last factor is empirical: it fades the closure out steeply as a stance has time to settle.
  const double std = rise_std / seconds * (1 + Square(Square(seconds / kSettledS)));
  const double miss = rise_m_ / seconds;
  // Downweight outliers, such as a foot that slips off a stair's edge, by Student's t with 4
  // degrees of freedom.
  const double chi2 = Square(miss) / (Square(std) + step.assumed_velocity_variance / 3);
  foot.climb_rate = predicted.velocity().z() - miss;
  foot.climb_rate_std = std * std::sqrt(1 + chi2 / 4);
}

}  // namespace surefoot::legs
